"""The user's first guess, as Fourier series of a given K."""

import numpy as np

from ...control.fourier import Control, FourierControls, basis, fitting_matrix
from ...errors import FourierControlError
from ...problem.candidates import Candidate
from ...problem.statement import Statement
from ...settings.keys import Guess
from ...support.numbers import Floats
from ..tuning import TUNING


def _fitted(times: Floats, values: Floats, omega: float, harmonics: int) -> tuple[float, Control]:
    """The misfit, and the control."""
    series = fitting_matrix(omega * times, harmonics) @ values
    misfit = np.linalg.norm(basis(omega * times, harmonics) @ series - values)
    return float(misfit), Control(omega, series.T)


def _from_samples(
    guess: Guess, statement: Statement, span: Floats, harmonics: int
) -> list[Control]:
    """One control that does not repeat, and one at the frequency that fits best."""
    assert guess.times is not None
    times = np.linspace(span[0], span[1], min(max(2 * len(guess.times), 16 * harmonics), 8000))
    idle = np.clip(0, *statement.admissible.bounds.T)
    values = np.column_stack(
        [
            np.interp(times, guess.times, guess.values.get(name, [rest] * len(guess.times)))
            for name, rest in zip(statement.bounds, idle, strict=True)
        ]
    )
    cycle, allowed = 2 * np.pi / np.ptp(span), statement.admissible.omega
    single = _fitted(
        times, values, float(np.clip(TUNING.single_cycles * cycle, *allowed)), harmonics
    )
    spectrum = np.abs(np.fft.rfft(values - values.mean(axis=0), 16 * len(times), axis=0))
    strongest = max(spectrum.sum(axis=1).argmax() / 16, 1)
    nearby = np.clip(cycle * (strongest + np.linspace(-0.2, 0.2, 41)).clip(1), *allowed)
    repeating = min((_fitted(times, values, w, harmonics) for w in nearby), key=lambda fit: fit[0])
    return [single[1], repeating[1]] if repeating[0] < single[0] else [single[1]]


def series_of(guess: Guess, statement: Statement, free: Floats, harmonics: int) -> list[Candidate]:
    span, admissible = statement.spans(free[None])[0], statement.admissible
    if guess.omega is None:
        controls = _from_samples(guess, statement, span, harmonics)
    else:
        control = Control(guess.omega, guess.coefficients, guess.clip)
        if len(control.coefficients) != len(admissible.bounds):
            raise FourierControlError(
                f"the guess has {len(control.coefficients)} input(s), "
                f"the model has {len(statement.bounds)}"
            )
        omega = float(np.clip(control.omega, *admissible.omega))
        loses_clip = control.clip is not None and admissible.overdrive == 1
        if control.harmonics > harmonics or loses_clip or omega != control.omega:
            length = (
                min(np.ptp(span), 2 * np.pi / omega) if omega == control.omega else np.ptp(span)
            )
            times = np.linspace(span[0], span[0] + length, 32 * max(control.harmonics, 32))
            control = _fitted(times, np.atleast_2d(control(times)).T, omega, harmonics)[1]
        controls = [control]
    fitting = admissible.shrunk(FourierControls.of(controls), span)
    return [Candidate(fitting[i], free).padded(harmonics) for i in range(len(fitting))]
