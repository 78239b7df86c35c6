"""The ASIC option: memories as modules, and nothing that rests on the power-up state."""

import re

import numpy as np
import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from support.cocotb_bench import run_cocotb
from support.video_axi import lines_of
from support.video_export import (
    WHITE,
    addresses_of,
    axi_bench,
    last_set,
    lint,
    small_panel,
    timing_of,
)
from zonelight.boards.export.asic import AsicCore
from zonelight.boards.export.asic_macros import count_gates
from zonelight.boards.export.export import export
from zonelight.golden_model.core import Model
from zonelight.rtl.lib.ram import Ram
from zonelight.sim.media.exercise import exercise


class Gated(wiring.Component):
    """A ROM of one bit, whose output goes through a NAND."""

    def __init__(self):
        super().__init__({"addr": In(2), "a": In(1), "y": Out(1)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = ram = Ram(1, 4, [0, 1, 1, 0], read_only=True)
        m.d.comb += [ram.read_addr.eq(self.addr), self.y.eq(~(ram.read_data & self.a))]
        return m


def test_only_the_logic_around_a_macro_is_counted():
    top = AsicCore(Gated())
    size = count_gates(top.verilog("gated"), top.macros.verilog(), "gated")
    assert size == {"NAND gates": 1, "inverters": 0, "flip-flops": 1}
    assert [macro.name for macro in top.macros.instances] == ["zonelight_rom0_4x1"]


@pytest.mark.slow
def test_axi_video_and_axi_lite_match_the_model_from_a_random_state(tmp_path):
    panel = small_panel("correction.enabled=true", "video.pixels_per_clock=2")
    files, frames = export(panel, "axi", asic=True), list(exercise(panel, 9))[5:]
    logic = files["zonelight.v"]
    assert "%Warning" not in lint(files, tmp_path)
    assert not re.search(
        r"^ *initial\b|\(\* init |^ *reg .* \[\d+:\d+\];", logic, re.M
    )  # no memory is left
    assert not re.search(r"^ *reg (?!.*verilog_backend).*=", logic, re.M)
    assert "_two_clocks" in files["memories.md"]

    shown, drive, violations, after_fault, faults = run_cocotb(
        logic + files["zonelight_memories.v"],
        axi_bench,
        top="zonelight",
        clocks={},
        random_state=True,
        panel=panel,
        timing=timing_of(panel, files["ports.md"])[0],
        addresses=addresses_of(files["zonelight.h"]),
        frames=frames,
    )
    model = Model(panel)
    model.write("brightness.white", WHITE)
    wanted = [model.step(frame) for frame in frames]
    assert shown == lines_of(panel, [frame.pixels for frame in wanted])
    assert np.array_equal(drive, last_set(panel, timing_of(panel, files["ports.md"])[0], wanted))
    assert violations == []
    assert (after_fault[1:], faults) == (lines_of(panel, frames[:1])[1:], 1)
