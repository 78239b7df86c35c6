"""The tools on a small design: what is counted, what is timed, and what stops a bitstream."""

import json
import re

import pytest
from amaranth.hdl import DomainRenamer, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from zonelight.boards.flow import flow
from zonelight.boards.flow.flow import Design, build_bitstream, overruns, prepare
from zonelight.boards.flow.harness import Harness, bare_platform
from zonelight.constraints.budget import TOTAL, Resources
from zonelight.rtl.lib.pipeline import multiply
from zonelight.rtl.lib.ram import Ram
from zonelight.spec.errors import ZonelightError
from zonelight.toolchain.verilog import to_verilog


class Sample(wiring.Component):
    """One block RAM and one multiplier on the clock `video`, and a counter on `system`."""

    def __init__(self):
        members = {"i": In(18), "write": In(10), "read": In(10), "o": Out(36), "ticks": Out(8)}
        super().__init__(members)

    def elaborate(self, platform):
        m, square = Module(), Module()
        m.submodules.store = store = DomainRenamer("video")(Ram(18, 1024))
        m.submodules.square = DomainRenamer("video")(square)
        square.d.comb += self.o.eq(multiply(square, store.read_data, self.i))
        m.d.comb += [*store.write(self.write, self.i, 1), store.read_addr.eq(self.read)]
        m.d.system += self.ticks.eq(self.ticks + 1)
        return m


def design(video_mhz, budget):
    logic, platform = Sample(), bare_platform("LFE5U-12F")
    clocks = {"video": video_mhz, "system": 25}
    files = prepare(platform, Harness(logic, ["i", "write", "read", "o"]), clocks)
    return Design(
        platform, {"zonelight.v": to_verilog(logic, "zonelight"), **files}, clocks, budget
    )


@pytest.mark.slow
def test_a_design_that_fits_gets_a_bitstream_and_true_reports(tmp_path):
    # The RAM's budget has no LUT in it: there must be no logic for collisions around it.
    budget = {"store": Resources(bram=1), "square": Resources(ff=36, dsp=1)}
    summary = build_bitstream(design(50, budget), tmp_path)
    assert summary == json.loads((tmp_path / "summary.json").read_text())
    assert b"LFE5U-12F" in (tmp_path / summary["bitstream"]).read_bytes()
    assert (summary["bram"], summary["dsp"]) == (1, 1)
    # Logic, ports and resets. The registers behind the two blocks have moved into them.
    assert summary["ff"] == (36 + 8) + (18 + 10 + 10 + 36 + 8) + 2
    assert 8 <= summary["lut"] <= 16

    paths = (tmp_path / "paths.txt").read_text()
    for name, clock in summary["clocks"].items():
        slowest = re.search(rf"Clock {name}_clk\n.*\n *\S+ +\S+ +(\S+)", paths)
        assert float(slowest[1]) == pytest.approx(clock["achieved_mhz"], abs=0.1)


@pytest.mark.slow
def test_missed_timing_and_an_overrun_leave_reports_but_no_bitstream(tmp_path):
    with pytest.raises(ZonelightError, match=r"video reaches \S+ of 400 MHz; square takes 1 dsp"):
        build_bitstream(design(400, {"square": Resources(ff=36)}), tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["bitstream"] is None
    assert "square.MULT18X18D" in (tmp_path / "paths.txt").read_text()
    assert not list(tmp_path.glob("*.bit"))


@pytest.mark.parametrize(
    ("given", "reached", "tried"),
    [(None, [49, 43, 49, 49], [1, 2, 3, 4]), (None, [49, 42], [1, 2]), (7, [49], [7])],
)
def test_only_a_narrow_miss_is_placed_again(given, reached, tried, tmp_path, monkeypatch):
    seeds = []

    def place_and_route(design, family, folder, seed):
        seeds.append(seed)
        fmax = {"video_clk": {"achieved": reached[len(seeds) - 1]}, "system_clk": {"achieved": 99}}
        return {"fmax": fmax, "utilization": {site: {"used": 1} for site in family.lut_sites}}

    monkeypatch.setattr(flow, "_place_and_route", place_and_route)
    with pytest.raises(ZonelightError, match=f"video reaches {reached[-1]}"):
        build_bitstream(design(50, {}), tmp_path, given)
    assert seeds == tried


def test_a_clock_that_belongs_to_no_domain_stops_the_bitstream(tmp_path, monkeypatch):
    def place_and_route(design, family, folder, seed):
        nets = "$glbnet$video_clk", "system_clk", "pins/SB_PLL40_2_PAD/7/1", "$frontend$21"
        fmax = {net: {"achieved": 99} for net in nets}
        return {"fmax": fmax, "utilization": {site: {"used": 1} for site in family.lut_sites}}

    monkeypatch.setattr(flow, "_place_and_route", place_and_route)
    with pytest.raises(ZonelightError, match=r"of 1 of the clock nets, such as \$frontend\$21$"):
        build_bitstream(design(50, {}), tmp_path)
    assert not list(tmp_path.glob("*.bit"))


def test_a_budget_for_a_block_that_is_gone_fails():
    blocks = {TOTAL: Resources(lut=5)}
    assert list(overruns(blocks, {TOTAL: Resources(lut=5), "field": Resources()})) == [
        "field has a budget but is no block of this design"
    ]
