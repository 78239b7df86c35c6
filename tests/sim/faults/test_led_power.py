"""LED boards recover from late or lost power, and the checks of that recovery can fail."""

from dataclasses import replace

import pytest

from zonelight.sim.faults.bench import GuaranteeError
from zonelight.sim.faults.led_power import (
    POWER_CASES,
    Outage,
    PowerTrial,
    board,
    check_power,
    run_power_case,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("case", POWER_CASES, ids=str)
def test_the_leds_recover_and_never_blink(case):
    run_power_case(case, seed=POWER_CASES.index(case))


def test_chips_that_are_set_up_only_once_do_not_recover():
    panel = board("lp5860")
    trial = PowerTrial(replace(panel, driver=replace(panel.driver, renew=False)), Outage.LATE, 0)
    trial.run(video=True)
    with pytest.raises(GuaranteeError, match="do not recover"):
        check_power(trial)


def test_an_lp5860_that_wakes_just_before_it_is_enabled_gets_its_current():
    trial = PowerTrial(board("lp5860"), Outage.BROWN_OUT, seed=0)
    chips, woken = trial.chips, []

    def wake_after_the_maximum(time_ns):
        between = chips.headers[0] == 0x004 << 6 | 0x20 and chips.levels["select_n"] == 0b11
        if between and trial.up_ns and time_ns > trial.up_ns and not woken:
            chips.power(time_ns - 500_000, on=True)
            woken.append(time_ns)

    trial.run(video=True, tamper=wake_after_the_maximum)
    wrong = 15 * 64 / 127 * 128 / 255
    assert any(now.most_ma == pytest.approx(wrong) for now in chips.history)
    check_power(trial)


@pytest.mark.parametrize(
    ("alter", "message"),
    [
        (lambda chips: chips.open.add(3), "reported as faulty"),
        (lambda chips: chips.registers.__setitem__((0, 0, 0x009), 9), "the wrong current"),
        (lambda chips: chips.registers.__setitem__((0, 0, 0x201), 9), "do not recover"),
    ],
)
def test_tampering_with_the_chips_is_noticed(alter, message):
    trial = PowerTrial(board("lp5860"), Outage.BROWN_OUT, seed=0)
    trial.run(video=False, tamper=lambda _: alter(trial.chips))
    with pytest.raises(GuaranteeError, match=message):
        check_power(trial)
