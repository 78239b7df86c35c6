"""No input, setting or reset makes the drivers open two gates or load while shifting."""

import pytest
from amaranth.hdl import Assert, Cat, Cover, DomainRenamer, Fragment, Module, Signal

from support.formal import prove
from support.video import inner_signals, tiny_panel
from zonelight.rtl.lib.pipeline import clocked, delay
from zonelight.rtl.video.tcon import Tcon
from zonelight.spec.timing import nominal_timing

ROWS, BEATS = 4, 2


@pytest.mark.parametrize(
    "rates",
    [[], pytest.param(["video.min_refresh=24"], marks=pytest.mark.slow)],
    ids=["one rate", "a range"],
)
def test_the_drivers_are_safe(rates, tmp_path):
    panel = tiny_panel("video.h_back=32", *rates, lanes=4, width=4 * BEATS, height=ROWS)
    tcon = Tcon(panel, nominal_timing(panel))
    m, pins = Module(), tcon.pins
    design = Fragment.get(DomainRenamer({"video": "sync", "system": "sync"})(tcon), None)
    m.submodules.tcon, inner = design, inner_signals(design)

    # The drivers have no reset. The gate driver powers up with a token in every row.
    steps = pins.cpv & ~clocked(m, pins.cpv)
    held = Signal(ROWS, init=(1 << ROWS) - 1, reset_less=True)
    tokens = Signal(ROWS)
    m.d.comb += tokens.eq(held)
    with m.If(steps):
        m.d.comb += tokens.eq(Cat(pins.stv, held))
    m.d.sync += held.eq(tokens)

    starts = pins.sth & ~clocked(m, pins.sth)
    lead, to_shift = delay(m, tcon.control.sth_lead, 2), Signal(3, reset_less=True)
    with m.If(starts):
        m.d.sync += to_shift.eq(lead + BEATS - 1)
    with m.Elif(to_shift):
        m.d.sync += to_shift.eq(to_shift - 1)

    m.d.comb += [
        Assert(pins.oe | (sum(tokens) <= 1)),
        Assert(~steps | pins.oe & ~clocked(m, ~pins.oe)),
        Assert(~pins.ld | pins.oe & ~starts & (to_shift == 0)),
        Cover(inner.gate & (tokens == 0b0001)),
        Cover(pins.ld & clocked(m, to_shift == 1)),
    ]

    # What makes the claims inductive.
    m.d.comb += [
        Assert(inner.last_row == (inner.row == ROWS - 1)),
        Assert(~inner.opening | inner.stepped | inner.last_row),
        Assert(~pins.stv | inner.opening),
        Assert(~pins.cpv | inner.stepped),
        Assert(~inner.gate | inner.intact & inner.stepped & inner.loaded & ~pins.ld),
        Assert(inner.column <= BEATS + 2),
    ]
    for row in range(ROWS):
        with m.If(tokens[row]):
            m.d.comb += Assert((row == inner.row) | (row > inner.row) & ~inner.intact)

    settings = [getattr(tcon.control, member.name) for member in tcon.block.members]
    prove(m, tmp_path, ports=[tcon.i.as_value(), *settings], depth=10, cover_depth=40)
