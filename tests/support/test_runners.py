"""The cocotb and SymbiYosys runners pass a correct design, and fail a wrong or an empty test."""

import pytest
from amaranth.hdl import Assert, Cover, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from cocotb.triggers import ClockCycles, RisingEdge

from support.cocotb_bench import run_cocotb
from support.formal import prove


class Decade(wiring.Component):
    """A counter from 0 to 9. It can assert that it stays `below` a value, and cover `reaches`."""

    def __init__(self, below=None, reaches=None):
        self.below, self.reaches = below, reaches
        super().__init__({"step": In(wiring.Signature({"en": Out(1)})), "count": Out(4)})

    def elaborate(self, platform):
        m = Module()
        with m.If(self.step.en):
            m.d.sync += self.count.eq(Mux(self.count == 9, 0, self.count + 1))
        if self.below:
            m.d.sync += Assert(self.count < self.below)
        if self.reaches:
            m.d.sync += Cover(self.count == self.reaches)
        return m


async def count_steps(dut, steps):
    dut.step_en.value = 1
    await ClockCycles(dut.clk, steps + 1)
    assert steps < 100, "too many steps"
    return int(dut.count.value)


async def hang(dut):
    await RisingEdge(dut.step_en)


def test_a_bench_gets_arguments_and_returns_a_result():
    assert run_cocotb(Decade(), count_steps, steps=13) == 3


def test_a_failing_bench_fails():
    with pytest.raises(AssertionError, match="too many steps"):
        run_cocotb(Decade(), count_steps, steps=100)


def test_a_hanging_bench_fails():
    with pytest.raises(AssertionError, match="SimTimeoutError"):
        run_cocotb(Decade(), hang, timeout_ms=0.01)


def test_a_bench_that_never_ran_fails(monkeypatch):
    monkeypatch.setenv("COCOTB_TEST_FILTER", "nothing")
    with pytest.raises(AssertionError, match="did not pass"):
        run_cocotb(Decade(), count_steps, steps=1)


def test_a_true_claim_is_proven(tmp_path):
    prove(Decade(below=10, reaches=9), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("below", "reaches", "task"),
    [(9, 5, "prove"), (10, 12, "cover"), (None, 5, "prove"), (10, None, "cover")],
    ids=["false claim", "unreachable cover", "no claim", "no cover"],
)
def test_a_false_or_empty_proof_fails(tmp_path, below, reaches, task):
    with pytest.raises(AssertionError, match=f"{task} failed"):
        prove(Decade(below, reaches), tmp_path, depth=12, cover_depth=15)
