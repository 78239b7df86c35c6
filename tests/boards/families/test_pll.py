"""The dividers keep each PLL inside its ranges, and the clock at or just under its rate."""

import pytest

from zonelight.boards.families.ecp5.datasheet import PLL
from zonelight.boards.families.ecp5.pll import PATTERN_TOLERANCE, ecp5_dividers, ecp5_follower
from zonelight.boards.families.ice40.pll import ice40_dividers
from zonelight.spec.errors import InputError


@pytest.mark.parametrize(
    ("arguments", "dividers"),
    [
        ((25, 74.25, 1, PATTERN_TOLERANCE), (2, 59, 10)),  # 737.5 MHz / 10 = 73.75 MHz
        ((100, 148.5), (5, 37, 5)),  # 740 MHz / 5 = 148 MHz
        ((100, 25), (1, 6, 24)),
        ((74.25, 74.25, 5), (1, 10, 10)),
        ((40, 40, 5, 0), (1, 15, 15)),  # 600 MHz leaves room on both sides
        ((74.25, 259.875, 1, 0), (1, 7, 2)),
    ],
)
def test_ecp5_examples(arguments, dividers):
    assert ecp5_dividers(*arguments) == dividers


@pytest.mark.parametrize(
    ("arguments", "dividers", "locks"),
    [
        ((74.25, (72.8, 75.7), 3.5), (1, 7, 2), (57.1, 114.3)),
        ((74.25, (30, 75.7), 3.5), (2, 21, 3), (38.1, 76.2)),  # the VCO at 780 MHz
        ((57.2, (56.1, 58.3), 3.5), (2, 21, 3), (38.1, 76.2)),  # and not at 400.4
        ((74.25, (30, 75.7), 1, 5), (1, 10, 10), (40, 80)),
        ((148.5, (100, 151.5)), (1, 4, 4), (100, 200)),
        ((148.5, (50, 151.5)), (1, 5, 5), (80, 160)),
    ],
)
def test_a_pll_behind_a_source_covers_as_much_of_its_clocks_as_it_can(arguments, dividers, locks):
    found = ecp5_follower(*arguments)
    assert found == dividers
    assert found.lock_range(PLL) == pytest.approx(locks, abs=0.05)


@pytest.mark.parametrize("in_mhz", [12, 25, 100])
def test_every_pixel_clock_has_a_pattern_within_the_ratings(in_mhz):
    for mhz in range(5, 166, 4):
        dividers = ecp5_dividers(in_mhz, mhz, tolerance=PATTERN_TOLERANCE)
        assert 0.98 * mhz <= dividers.rate(in_mhz) <= mhz + 1e-9
        assert in_mhz / dividers.reference >= 10
        assert 400 <= round(dividers.rate(in_mhz) * dividers.output, 6) <= 800


@pytest.mark.parametrize(("mhz", "dividers"), [(9, (1, 48, 64)), (25.175, (1, 67, 32))])
def test_ice40_examples(mhz, dividers):
    assert ice40_dividers(12, mhz) == dividers


@pytest.mark.parametrize("arguments", [(148.5, 148.5, 5), (25, 1), (25, 594), (25, 74.25), (9, 9)])
def test_a_rate_out_of_reach_is_refused(arguments):
    with pytest.raises(InputError, match="PLL cannot make"):
        ecp5_dividers(*arguments)
