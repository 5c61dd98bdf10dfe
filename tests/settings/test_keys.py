"""The numbers of harmonics that the keys ask for."""

import pytest

from fourier_control import FourierControlError
from fourier_control.model.info import ModelInfo
from fourier_control.study.config import Config

INFO = ModelInfo("m", (0, 1), bounds={"u": (-1, 1)})


@pytest.mark.parametrize("strategy", ["paper", "auto"])
@pytest.mark.parametrize(
    ("given", "ladder"),
    [
        ({"k_values": [1]}, [1]),
        ({"k_values": [1, 3, 20]}, [1, 3, 20]),
        ({"k_values": [1, 3, 20], "k_max": 5}, [1, 3]),
        ({"k_values": [1, 3, 20], "k_min": 2}, [3, 20]),
        ({"k_max": 1}, [1]),
    ],
)
def test_a_default_limit_gives_way_to_the_values_that_are_asked_for(given, ladder, strategy):
    config = Config.parse(given | {"search": {"strategy": strategy}}).resolved(INFO)
    assert config.ladder == Config.parse(config.model_dump()).ladder == ladder


def test_a_limit_that_was_given_holds():
    with pytest.raises(FourierControlError, match="between k_min and k_max, 2 and 10"):
        Config.parse({"k_values": [1], "k_min": 2})
