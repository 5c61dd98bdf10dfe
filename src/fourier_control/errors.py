"""The one exception users meet, and help in wording it."""

import difflib
import warnings
from collections.abc import Collection, Iterable


class FourierControlError(ValueError):
    """A mistake in a model, a setting or a file. The message names the cause."""


def unknown(kind: str, name: object, known: Iterable[str]) -> FourierControlError:
    """The error for a name that is not among `known`, with the likeliest intended one."""
    names = list(known)
    by_lowercase = {candidate.lower(): candidate for candidate in names}
    close = difflib.get_close_matches(str(name).lower(), by_lowercase, n=1)
    if close:
        hint = f"did you mean {by_lowercase[close[0]]!r}?"
    else:
        hint = f"choose from {', '.join(names)}" if names else "there are none"
    return FourierControlError(f"unknown {kind} {name!r}; {hint}")


def require_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise unknown(kind, name, known)


def plain_warnings() -> None:
    """For commands, whose users have no use for a file and a line of ours."""
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
