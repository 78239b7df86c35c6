"""The estimate of resources, against worked examples and against synthesis."""

import pytest
from amaranth.hdl import Const, Module, Mux, Signal, signed
from amaranth.lib.wiring import Component, In, Out

from zonelight.boards.catalogue import BOARDS, board_panel, board_platform
from zonelight.boards.families import ECP5, ICE40
from zonelight.boards.flow.designs import board_design
from zonelight.boards.flow.estimate import census, estimate, priced
from zonelight.boards.flow.flow import synthesise
from zonelight.boards.top.logic import BoardLogic
from zonelight.rtl.lib.ram import OnePortRam, Ram, TwoPortRam


class Product(Component):
    """`b` is the shape of a second input, or a constant."""

    def __init__(self, a, b, enabled=True):
        self._fixed, self._enabled = isinstance(b, Const) and [b], Signal(init=enabled)
        super().__init__({"a": In(a), "b": In(0 if self._fixed else b), "o": Out(60)})

    def elaborate(self, platform):
        m, product = Module(), Signal(60)
        (factor,) = self._fixed or [self.b]
        m.d.sync += product.eq(self.a * factor)
        m.d.comb += self.o.eq(Mux(self._enabled, product, 0))
        return m


@pytest.mark.parametrize(
    ("width", "depth", "on_ecp5", "on_ice40"),
    [(8, 4, 0, 0), (8, 128, 0, 1), (36, 512, 1, 5), (16, 1024, 1, 4), (9, 4096, 2, 10)],
)
def test_block_rams(width, depth, on_ecp5, on_ice40):
    found = [estimate(Ram(width, depth), family).bram for family in (ECP5, ICE40)]
    assert found == [on_ecp5, on_ice40]


@pytest.mark.parametrize(
    ("width", "depth", "on_ecp5", "on_ice40"), [(16, 1024, 1, 8), (32, 512, 2, 8)]
)
def test_only_a_narrow_block_of_an_ecp5_has_two_read_ports(width, depth, on_ecp5, on_ice40):
    found = [estimate(TwoPortRam(width, depth), family).bram for family in (ECP5, ICE40)]
    assert found == [on_ecp5, on_ice40]


@pytest.mark.parametrize(
    ("kind", "depth", "blocks"), [(OnePortRam, 512, 2), (OnePortRam, 513, 3), (Ram, 512, 3)]
)
def test_of_three_small_rams_of_one_port_two_share_a_block(kind, depth, blocks):
    assert priced([*census(kind(16, depth), ECP5).values()] * 3, ECP5).bram == blocks


@pytest.mark.parametrize(
    ("a", "b", "multipliers"),
    [
        (18, 18, 1),
        (signed(24), 12, 2),
        (30, 30, 4),
        (16, Const(64), 0),
        (16, Const(77), 1),
    ],
)
def test_multipliers(a, b, multipliers):
    assert estimate(Product(a, b), ECP5).dsp == multipliers


def test_logic_that_a_constant_disables_is_not_counted():
    assert estimate(Product(18, 18, enabled=False), ECP5) == (0, 0, 0, 0)


@pytest.mark.slow
def test_a_board_is_within_a_fifth_of_its_synthesis(tmp_path):
    board = BOARDS["icebreaker"]
    panel = board_panel(board)
    real = synthesise(board_design(board, panel, board_platform(board), {}), tmp_path)["total"]
    assert tuple(estimate(BoardLogic(board, panel), ICE40)) == pytest.approx(tuple(real), rel=0.2)
