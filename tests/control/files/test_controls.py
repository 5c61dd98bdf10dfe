"""Files of controls, as people save them."""

import pytest

from fourier_control import FourierControlError
from fourier_control.control.files.controls import parse_controls
from fourier_control.model.info import ModelInfo
from fourier_control.runs.guesses import guess_of
from fourier_control.study.config import load_config
from fourier_control.support.files import decode

CLEAN = "name,omega,a0,a1,b1\nfirst,1.5,0.25,-3.5,1e-1\nsecond,2,,1.125,0\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(data):
    table = parse_controls(decode(data, "f"), ["u"], "f")
    return [(c.omega, c.coefficients.tolist()) for c in table.controls], table.other_cells


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", " , ").encode(),
        CLEAN.replace("\n", ",,\n").encode(),
        CLEAN.replace("omega,a0,a1,b1", "Omega,A0,A1,B1").encode(),
        CLEAN.replace("omega", "ω").replace("-3", "−3").encode(),
        CLEAN.replace("\n", "\n\n,,,,\n").encode(),
        ("Controls, omega in rad/s\n\n" + CLEAN).encode(),
        CLEAN.replace("b1\n", "b1\n,1/s,N m,[-],N·m\n").encode(),
        GERMAN.encode(),
        ("sep=;\n" + GERMAN).encode("utf-8-sig"),
    ],
)
def test_a_control_file_reads_the_same_however_it_was_saved(data):
    assert read(data) == (
        [(1.5, [[0.25, -3.5, 0.1]]), (2, [[0, 1.125, 0]])],
        [["first"], ["second"]],
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no header"),
        (b"omega,a0,a1,b1\n", "no controls"),
        (b"omega,a0,a1\n1,0,1\n", "b1 is missing"),
        (b"omega,a0,a1,b1,A1\n1,0,1,0,2\n", "a1 appears twice"),
        (b"omega,a0,a1,b1,b0\n1,0,1,0,2\n", "b0 is not a coefficient"),
        (b"omega,a0,a1,b1,a9999\n1,0,1,0,2\n", "limit is 1000"),
        (b"omega,a0,a1,b1\n1,5,0,1,0\n", "line 2: 5 cells"),
        (b"omega,a0,a1,b1\n1,0,1\n", "line 2: 3 cells"),
        (b"omega,a0,a1,b1\n1,0,nan,0\n", "line 2: a1 is 'nan'"),
        (b"omega,a0,a1,b1\n1,0,1_0,0\n", "not a finite number"),
        (b"omega,a0,a1,b1\n,0,1,0\n", "omega is ''"),
        (b"omega,a0,a1,b1\n-1,0,1,0\n", "positive"),
        (b"omega;a0;a1;b1\n1,5;0;1.234;0\n", "one decimal mark"),
        (b'omega,a0,a1,b1\n1,0,"1,234",0\n', "thousands separator"),
        (b"PK\x03\x04\x00\x00\xe9", "not text"),
        (b"omega,a0,a1,b1\nnan,nan,nan,nan\n1,0,1,0\n", "line 2: omega is 'nan'"),
    ],
)
def test_an_ambiguous_or_broken_control_file_names_the_cause(data, message):
    with pytest.raises(FourierControlError, match=message):
        read(data)


@pytest.mark.parametrize("names", ["clip_min,clip_max,final_time", "Clip Min,clipMax,Final-time"])
def test_a_clip_and_a_free_value_are_found_in_any_spelling(names):
    table = parse_controls(f"omega,a0,a1,b1,{names}\n1,0,9,0,-1,2,7\n", ["u"], "f", ["final_time"])
    assert (table.controls[0].clip.tolist(), table.chosen) == ([[-1, 2]], [{"final_time": 7}])


@pytest.mark.parametrize(
    "text",
    [
        "t,u\n0,1.5\n2,-3\n",
        "Measured at omega = 2\n\nTime;U;note\ns;N;\n0;1,5;start\n;;\n2;−3;\n",
        "u\tt\n1,5\t0\n-3\t2\n",
    ],
)
def test_samples_of_a_guess_read_the_same_however_they_were_saved(tmp_path, text):
    (tmp_path / "guess.csv").write_text(text, encoding="utf-16")
    guess = guess_of(tmp_path / "guess.csv", ModelInfo("m", (0, 2), bounds={"u": (-4, 4)}))
    assert (guess.times, guess.values) == ([0, 2], {"u": [1.5, -3]})


def test_a_row_of_totals_is_named():
    with pytest.warns(UserWarning, match="line 4: the row 'Total' is read as a control"):
        read(f"{CLEAN}Total,3.5,0.25,-2.375,0.1\n".encode())


def test_a_windows_code_page_is_read_and_named(tmp_path):
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert read("name,omega,a0,a1,b1\né,1,0,1,0\n".encode("cp1252")) == (
            [(1, [[0, 1, 0]])],
            [["é"]],
        )
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert config_of(tmp_path, "# ± 10 °C\nseed: 4", "cp1252").seed == 4


def config_of(tmp_path, text, encoding="utf-8", **overrides):
    (tmp_path / "mine.yaml").write_text(text, encoding=encoding, newline="")
    return load_config([tmp_path / "mine.yaml"], overrides)
