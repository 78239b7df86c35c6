"""Direct PWM: equal to its model, and proven exact and free of runts."""

import numpy as np
import pytest
from amaranth.hdl import Assert, Cover, Module, Mux, Signal

from support.formal import prove
from support.simulate import simulate
from zonelight.golden_model.leds.pwm import waveform
from zonelight.rtl.leds.pwm import PwmBank
from zonelight.rtl.lib.pipeline import delay_flag


@pytest.mark.parametrize(("outputs", "bits"), [(1, 3), (4, 4), (7, 3), (12, 5)])
def test_the_pins_equal_the_model(outputs, bits):
    drive = np.random.default_rng(outputs).integers(0, 1 << bits, (20, outputs))
    drive[3:5], drive[5] = (1 << bits) - 1, 0
    dut, expected, pins = PwmBank(outputs, bits, lead=0), waveform(drive, bits), []

    async def bench(ctx):
        duties = iter(drive.ravel().tolist())
        for _ in range(len(expected) + 2):
            pins.append([ctx.get(pin) for pin in dut.pins])
            ctx.set(dut.duty, next(duties, 0) if ctx.get(dut.asks) else 1)
            await ctx.tick()

    simulate(dut, bench)
    assert np.array_equal(pins[2:], expected)


def watch(m, bank, output):
    """Claim that a pin is high for the first `duty` clocks of each period, and in no others.

    Returns when the output starts, how many clocks ago it last did, and its duty then and now.
    """
    bits, pin = len(bank.duty), bank.pins[output]
    full = (1 << bits) - 1
    starts = delay_flag(m, bank.asks & (bank.output == output), 1)
    asked, duty, age = Signal(bits), Signal(bits), Signal(bits, init=full)
    m.d.sync += [asked.eq(bank.duty), age.eq(Mux(starts, 0, age + (age != full)))]
    with m.If(starts):
        m.d.sync += duty.eq(asked)
    m.d.comb += Assert(pin == (age < duty))
    return starts, age, duty, asked


def test_on_time_is_exact_at_full_depth_whenever_the_duty_changes(tmp_path):
    m = Module()
    m.submodules.bank = bank = PwmBank(1, 12, lead=0)
    starts, age, duty, asked = watch(m, bank, 0)
    with m.If(bank.pins):  # the invariant behind the induction
        m.d.comb += Assert((bank.ends[0] - bank.now)[:12] == duty - age - 1)
    m.d.comb += [Cover((age == 5) & (duty == 5) & (asked != 5)), Cover(starts & (asked == 4095))]
    prove(m, tmp_path, ports=[bank.duty], depth=4, cover_depth=10)


def test_periods_are_constant_and_all_ones_is_always_on(tmp_path):
    m = Module()
    m.submodules.bank = bank = PwmBank(3, 3, lead=0)
    for output, pin in enumerate(bank.pins):
        starts, age, duty, asked = watch(m, bank, output)
        running = Signal()
        m.d.sync += running.eq(running | starts)
        with m.If(running):
            m.d.comb += Assert(starts == (age == 6))
        m.d.comb += [
            Cover(starts & pin & (duty == 7) & (asked == 7)),
            Cover(starts & (duty == 7) & (asked == 0)),
            Cover(starts & running & (duty == 0) & (asked == 1)),
        ]
    prove(m, tmp_path, ports=[bank.duty], depth=18, cover_depth=18)
