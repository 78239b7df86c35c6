"""The dividers keep each PLL inside its ranges, and the clock at or just under its rate."""

import pytest

from zonelight.boards.pll import ecp5_dividers, ice40_dividers
from zonelight.golden_model.description.errors import InputError


@pytest.mark.parametrize(
    ("arguments", "dividers"),
    [
        ((25, 74.25), (3, 89, 10)),  # 741.7 MHz / 10 = 74.17 MHz
        ((100, 148.5), (5, 37, 5)),  # 740 MHz / 5 = 148 MHz
        ((100, 25), (1, 4, 16)),
        ((74.25, 74.25, 5), (1, 10, 10)),
    ],
)
def test_ecp5_examples(arguments, dividers):
    assert ecp5_dividers(*arguments) == dividers


@pytest.mark.parametrize(("mhz", "dividers"), [(9, (1, 48, 64)), (25.175, (1, 67, 32))])
def test_ice40_examples(mhz, dividers):
    assert ice40_dividers(12, mhz) == dividers


@pytest.mark.parametrize("arguments", [(148.5, 148.5, 5), (25, 1), (25, 594)])
def test_a_rate_out_of_reach_is_refused(arguments):
    with pytest.raises(InputError, match="PLL cannot make"):
        ecp5_dividers(*arguments)
