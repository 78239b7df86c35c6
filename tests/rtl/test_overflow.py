"""No accumulator overflows at the largest geometry: proofs by induction, at the real widths.

A sum of 2 ** 26 pixels cannot be reached in a cover. So the same assertions are also made of a tiny
geometry, in which the covers do reach a full sum.
"""

import numpy as np
import pytest
from amaranth.hdl import Assert, Assume, Cover, Module, Mux, Signal, signed

from support.formal import prove
from support.inside import Inside, anything
from support.panels import panel_of
from zonelight import load_panel
from zonelight.rtl.adjust.power import Power
from zonelight.rtl.field.field import Field
from zonelight.rtl.lib.pipeline import clocked, delay_flag, tree_clocks
from zonelight.rtl.lib.reducer import Reducer, Sum
from zonelight.rtl.solver.solver import Solver
from zonelight.spec.field.field import field_plan
from zonelight.spec.formats import FACTOR, LINEAR
from zonelight.spec.grid import Cuts, Grid, zone_grid
from zonelight.spec.solver.plan import solver_plan
from zonelight.spec.solver.solver import DEMAND

LANES = 4


def largest(zones=128, **keys):
    return panel_of(8192, 8192, zones, zones, video__pixels_per_clock=LANES, **keys)


def part(stage, *path):
    """A submodule, just as the stage makes it."""
    for name in path:
        stage = stage.elaborate(None).submodules[name]
    return stage


def later(m, value, clocks):
    """A counter as it was `clocks` ago, or 0 if there has been a reset since."""
    for _ in range(clocks):
        value, before = Signal.like(value), value
        m.d.sync += value.eq(before)
    return value


def within(total, count, bits):
    """`total` could be the sum of `count` numbers of `bits` bits and perhaps a sign."""
    if bits == 1:
        return total <= count
    limit = count.shift_left(bits)
    return (total >= -limit) & ((total < limit) | (total == 0))


def counter(m, inside, name, limit):
    if limit == 1:
        return 0
    (index,), (last,) = inside[name], inside[f"{name}_last"]
    m.d.comb += [Assert(index < limit), Assert(last == (index == limit - 1))]
    return index


def follow_axis(m, locator, cuts, lanes):
    """A locator's whole state follows from its count of beats, which is returned."""
    beat, size = counter(m, locator, "beat", cuts.pixels // lanes), cuts.pixels // cuts.parts
    (phase, crossed), ahead = locator.signals[-2:], (beat + 1) * lanes % size
    m.d.comb += [
        Assert(phase == ahead),
        Assert(crossed == (ahead == 0) << lanes - 1),
        Assert(locator.component.starts == (beat * lanes % size == 0)),
        Assert(locator.component.cell == beat * lanes // size),
    ]
    return beat


def bound_reducer(m, grid, top):
    """An addition has overflowed if and only if the sum is less than a summand."""
    dut, bits = Reducer(grid, LANES, {"field": Sum(top)}), top.bit_length()
    inside = Inside.add(m, dut, dut.i.valid, dut.i.payload)
    x = follow_axis(m, inside.part("x"), grid.x, LANES)
    y = follow_axis(m, inside.part("y"), grid.y, 1)
    width, height = int(grid.x.sizes[0]), int(grid.y.sizes[0])

    (stretch,), split = inside["field"], 1 + tree_clocks(LANES)
    added = delay_flag(m, dut.i.valid, split + 1)
    pixels = later(m, x, split) * LANES % width
    pixels = Mux(added & (pixels == 0), width, pixels)
    m.d.comb += [
        Assert(inside["carried"][0] == 0),
        Assert((pixels == 0) | within(stretch, pixels, bits)),
        Assert(~added | (pixels == LANES) | (stretch >= clocked(m, stretch))),
        Cover(added & (stretch == 2 * LANES * top)),
    ]

    row = inside.part("row").component
    passed = row.watched < later(m, x, dut.latency) * LANES // width
    lines = later(m, y, dut.latency) % height + passed
    m.d.comb += Assert((lines == 0) | within(row.entry.field, lines * width, bits))
    merged = row.write_en & (row.write_addr == row.watched)
    m.d.comb += Assert(~merged | (row.write_data.field >= clocked(m, stretch)))
    return dut.o.valid & (dut.o.payload.field == top * width * height)


def test_sums_over_zones(tmp_path):
    """Counts of pixels, and the widest sum that any stage takes: that of linear light."""
    m = Module()
    for top in (1, LINEAR.max):
        bound_reducer(m, zone_grid(largest()), top)
        bound_reducer(m, zone_grid(largest(zones=1)), top)
    m.d.comb += Cover(bound_reducer(m, Grid(Cuts(2, 1), Cuts(32, 1)), LINEAR.max))
    prove(m, tmp_path, ports=[], depth=10)


def bound_gather(m, dut):
    """Every parallel point and every colour has the same accumulator, so this bounds the first."""
    inside = Inside.add(m, dut, dut.run, dut.leds.data)
    adding, last = (flags[-1] for flags in inside["flags"])
    accumulator, product, (value, factor) = (
        inside["accumulator"][0],
        inside["product"][0],
        inside["factor"][:2],
    )
    bits, weight = len(value) - value.shape().signed, clocked(m, factor)
    spent, kept = Signal(FACTOR.bits, reset_less=True), Signal.like(accumulator)
    m.d.sync += spent.eq(Mux(last | ~adding, 0, spent + weight))
    m.d.comb += [
        Assume(spent + weight <= FACTOR.one),
        # True of any product, but hard for a SAT solver to find out.
        Assume(within(product, weight, bits)),
        Assert(within(accumulator, spent, bits)),
        kept.eq(accumulator + product),
        Assert(kept == accumulator + product),
        Cover(accumulator == ((1 << bits) - 1) * FACTOR.one),
    ]


def test_light_gathered_from_a_window_whose_weights_sum_to_at_most_one(tmp_path):
    m = Module()
    bound_gather(m, part(Solver(largest()), "gather"))
    bound_gather(m, part(Field(largest()), "nodes", "gather"))
    prove(m, tmp_path, ports=[], depth=2)


def weight_per_led(panel):
    """The most that the weights of one LED, over all sub-areas, may sum to."""
    return 4 * FACTOR.one << solver_plan(panel).share_bits


def bound_forces(m, panel):
    """The watched entry always equals a sum that is kept in more bits."""
    dut = part(Solver(panel), "scatter", "sums")
    inside = Inside.add(m, dut, dut.addr, dut.valid, dut.i, dut.drain, dut.first)
    entries, (sweeping,) = inside.part("entries").component, inside["sweeping"]
    (sweep,), (last,), (draining,) = inside["sweep"], inside["sweep_last"], inside["draining"]
    cleared, mine = Signal(), entries.read_addr == entries.watched
    m.d.sync += cleared.eq(cleared | sweeping & mine)
    # The first sweep, after a reset, reaches every entry. No visit ends before it does.
    on_its_way = (entries.watched >= sweep) & (last == (sweep == entries.depth - 1))
    m.d.comb += [
        Assume(cleared | ~dut.drain),
        Assume(entries.watched < entries.depth),
        Assert(cleared | sweeping & ~draining & on_its_way),
    ]

    (force,), (entry,), limit = dut.i, entries.entry, weight_per_led(panel)
    exact, spent = Signal(signed(len(entry) + 2)), Signal(range(limit + 1))
    weight = anything(m, len(spent))
    zeroing, adding = (delay_flag(m, flag & mine, dut.lead) for flag in (sweeping, dut.valid))
    with m.If(zeroing):
        m.d.sync += [exact.eq(0), spent.eq(0)]
    with m.Elif(adding):
        m.d.sync += [exact.eq(exact + force), spent.eq(spent + weight)]
        m.d.comb += [Assume(within(force, weight, DEMAND.bits)), Assume(spent + weight <= limit)]
    m.d.comb += [
        Assert(spent <= limit),
        Assert(within(exact, spent, DEMAND.bits)),
        Assert(~delay_flag(m, cleared, dut.settle) | (entry == clocked(m, exact))),
    ]
    return dut.o.valid & (entry == -limit << DEMAND.bits)


def test_forces_on_an_led_whose_weights_are_within_their_limit(tmp_path):
    m = Module()
    bound_forces(m, largest())
    bound_forces(m, largest(zones=1, statistics__columns=256, statistics__rows=16, field__reach=1))
    m.d.comb += Cover(bound_forces(m, panel_of(32, 32, 2, 2)))
    prove(m, tmp_path, ports=[], depth=7)


def bound_power(m, panel):
    dut = Power(panel)
    inside = Inside.add(
        m, dut, dut.i.valid, dut.i.payload, dut.control.limit, dut.request_ram.read_data
    )
    asked, given = (counter(m, inside, name, panel.zones) for name in ("zone", "out_zone"))
    sums = zip(inside["total"], inside["whole"], (asked, asked, given), strict=True)
    for total, whole, zone in sums:
        zones = later(m, zone, tree_clocks(panel.colours))
        m.d.comb += [
            Assert(whole == (zones == 0)),
            Assert(whole | within(total, zones * panel.colours, panel.driver.drive_bits)),
            Assert(~delay_flag(m, ~whole, 1) | (total >= clocked(m, total))),
        ]
    return dut.control.demand == panel.zones * panel.colours * 0xFFFF


def test_sums_of_drives(tmp_path):
    m, deepest = Module(), {"driver__chip": "tlc5955"}
    for leds in ("white", "rgb"):
        bound_power(m, largest(backlight__leds=leds, **deepest))
    m.d.comb += Cover(bound_power(m, panel_of(8, 8, 2, 2, backlight__leds="rgb", **deepest)))
    prove(m, tmp_path, ports=[], depth=4)


PANELS = {
    "1080p": lambda: load_panel("1080p"),
    "edge-lit": lambda: load_panel("edge-lit"),
    "largest": largest,
    "one zone": lambda: largest(zones=1),
    "offset": lambda: panel_of(statistics__offset=True),
    "offset, one zone": lambda: panel_of(columns=1, rows=1, statistics__offset=True),
    "offset, one sub-area": lambda: panel_of(
        columns=2, rows=2, statistics__offset=True, statistics__columns=1, statistics__rows=1
    ),
    "uneven": lambda: panel_of(101, 67, 7, 4, statistics__columns=11, statistics__rows=5),
    "coarse": lambda: panel_of(statistics__columns=2, statistics__rows=1),
    "narrow spread": lambda: panel_of(backlight__spread_width=0.2, statistics__offset=True),
    "wide spread": lambda: panel_of(backlight__spread_width=2),
    "sides, offset": lambda: panel_of(
        columns=2, rows=5, backlight__layout="sides", statistics__offset=True
    ),
}


@pytest.mark.parametrize("name", PANELS)
def test_generated_weights_keep_what_the_proofs_assume(name):
    panel = PANELS[name]()
    kernel = solver_plan(panel).kernel
    for weights in (kernel.weights, field_plan(panel).kernel.weights):
        assert weights.min() >= 0
        assert weights.sum(axis=(2, 3)).max() == FACTOR.one

    y, x = kernel.y, kernel.x
    per_tap = kernel.weights.sum(axis=(4, 5))[y.phase][:, x.phase]
    rows, columns = y.fold(y.window)[:, None, :, None], x.fold(x.window)[None, :, None, :]
    per_led = np.bincount((rows * x.leds + columns).ravel(), per_tap.ravel())
    assert per_led.max() <= weight_per_led(panel)
