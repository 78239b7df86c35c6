"""The power sequence with its default times, against a panel's rules."""

import numpy as np
import pytest

from support.simulate import simulate
from zonelight.rtl.video.panel_power import PanelPower
from zonelight.sim.devices.lvds_power import PowerRules
from zonelight.spec.panel.sections.lvds import LvdsSection

RULES = PowerRules(settle=10, warm=500, rest=1000, idle=50)
"""Among the strictest that panels have."""


def changes(script):
    """`script` lists how long `steady` and `standby` have which levels. A clock lasts 1 ms."""
    dut, seen = PanelPower(LvdsSection(), clock_mhz=0.001), [(0, 0, 0, 0)]

    async def bench(ctx):
        now, pins = 0, (dut.pins.supply, dut.pins.signal, dut.pins.backlight)
        for ms, steady, standby in script:
            ctx.set(dut.steady, steady)
            ctx.set(dut.pins.standby, standby)
            for _ in range(ms):
                levels, now = (await ctx.tick().sample(*pins))[2:], now + 1
                seen.extend([(now, *levels)] * (levels != seen[-1][1:]))
        seen.append((now, *seen[-1][1:]))

    simulate(dut, bench)
    assert not list(RULES.violations(seen))
    return seen[1:-1]


def require(seen, wanted):
    assert [change[1:] for change in seen] == [change[1:] for change in wanted]
    assert [change[0] for change in seen] == pytest.approx([it[0] for it in wanted], abs=8)


UP = [(1000, 1, 0, 0), (1020, 1, 1, 0), (1520, 1, 1, 1)]


def test_up_down_and_up_again():
    down = [(1600, 1, 1, 0), (1800, 1, 0, 0), (1845, 0, 0, 0)]
    seen = changes([(1600, 1, 0), (300, 1, 1), (960, 1, 0)])
    require(seen, [*UP, *down, (2845, 1, 0, 0)])


def test_a_change_of_source_keeps_the_supply():
    seen = changes([(1600, 1, 0), (35, 0, 0), (600, 1, 0)])
    require(seen, [*UP, (1600, 1, 0, 0), (1635, 1, 1, 0), (2135, 1, 1, 1)])


def test_a_link_that_stays_away_takes_the_supply_with_it():
    require(changes([(1600, 1, 0), (1200, 0, 0)]), [*UP, (1600, 1, 0, 0), (1645, 0, 0, 0)])


def test_no_order_of_events_breaks_a_rule():
    rng = np.random.default_rng(2)
    script = [
        (int(rng.choice([1, 15, 40, 250, 600])), int(rng.random() < 0.8), int(rng.random() < 0.2))
        for _ in range(60)
    ]
    assert len({change[1:] for change in changes(script)}) == 4


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        ([(1000, 0, 1, 0)], "a signal with no supply"),
        ([*UP, (1600, 1, 0, 1)], "a backlight with no signal"),
        ([*UP, (1600, 0, 0, 0), (2500, 1, 0, 0)], "too short a rest"),
        ([UP[0], (1005, 1, 1, 0)], "too early a signal"),
        ([*UP[:2], (1400, 1, 1, 1)], "too early a backlight"),
        ([*UP, (1600, 1, 0, 0), (1660, 1, 0, 0)], "too long with no signal"),
    ],
)
def test_the_panel_notices(wrong, complaint):
    assert any(complaint in violation for violation in RULES.violations(wrong))
