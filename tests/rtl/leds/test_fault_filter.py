"""Which flags get an LED written off."""

import pytest

from support.simulate import collector, send, simulate
from zonelight import load_panel
from zonelight.rtl.leds.fault_filter import FaultFilter

KEYS = {"driver.chip": "tlc5955", "backlight.leds": "rgb", "host.clock_mhz": 1}
KEYS |= {"driver.rail_volts": 5, "driver.forward_volts": [2, 3, 3], "driver.flag_ms": 0}
OPEN, OTHER, SHORT_BLUE = (7, 0, 1), (9, 1, 1), (3, 2, 0)
ALL_RED = [(zone, 0, 0) for zone in range(8)]


def written_off(read_backs, bright=8, flag_ms=0):
    """A flag is a zone, a colour and whether it says open. A read-back takes about 20 clocks."""
    dut, named = FaultFilter(load_panel("small", KEYS | {"driver.flag_ms": flag_ms})), []

    async def pulse(ctx, signal):
        ctx.set(signal, 1)
        await ctx.tick()
        ctx.set(signal, 0)

    async def bench(ctx):
        ctx.set(dut.o.ready, 1)
        for flags in read_backs:
            await pulse(ctx, dut.begins)
            await send(ctx, dut.drive, [0x2000] * bright + [0x1FFF] * (15 - bright))
            fields = [{"zone": z, "colour": c, "open": o, "short": 1 - o} for z, c, o in flags]
            await send(ctx, dut.flag, fields)
            await pulse(ctx, dut.ends)
            await ctx.tick().repeat(2)

    simulate(dut, bench, background=[collector(dut.o, named)])
    return {(fault.zone, fault.colour, fault.open) for fault in named}


@pytest.mark.parametrize(
    ("read_backs", "keys", "faulty"),
    [
        ([[OPEN]] * 2, {}, {OPEN}),
        ([[OPEN, OTHER]] * 4, {}, {OPEN, OTHER}),
        ([[OPEN], [], [OPEN], [OTHER], [OPEN]], {}, set()),
        ([ALL_RED] * 3, {}, set()),
        ([[*ALL_RED, SHORT_BLUE]] * 2, {}, {SHORT_BLUE}),
        ([[OPEN, OTHER]] * 4, {"bright": 7}, set()),
        ([[OPEN], [OPEN, OTHER, SHORT_BLUE], [OPEN]], {}, set()),
        ([[OPEN]] * 5, {"flag_ms": 0.1}, set()),
        ([[OPEN]] * 7, {"flag_ms": 0.1}, {OPEN}),
    ],
    ids=[
        *("one", "two in turn", "fleeting", "healthy red", "a true short among them"),
        *("too many for the bright ones", "a supply that dips", "too brief", "long enough"),
    ],
)
def test_only_a_flag_that_stands_is_believed(read_backs, keys, faulty):
    assert written_off(read_backs, **keys) == faulty
