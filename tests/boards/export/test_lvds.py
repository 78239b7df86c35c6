"""The exported core with LVDS ports."""

import numpy as np
import pytest
from cocotb.triggers import RisingEdge

from support.cocotb_bench import run_cocotb
from support.video import put
from support.video_export import lint, ports_of, power_up, small_panel, timing_of
from zonelight import InputError, Model
from zonelight.boards.export.export import export
from zonelight.boards.export.top import ExportedCore
from zonelight.sim.devices import lvds
from zonelight.sim.devices.tfp401 import receive, transmit
from zonelight.sim.media.exercise import exercise
from zonelight.spec.video.lvds import LvdsFormat

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")


def lanes_of(form):
    return [f"data_{link}_{lane}" for link in range(form.links) for lane in range(form.lanes)]


async def bench(dut, panel, timing, words, outputs):
    dut.wb_cyc.value, dut.lvds_in_clock.value = 0, 0b1100011
    await power_up(dut, panel, timing)
    await RisingEdge(dut.video_clk)
    return await put(dut, "lvds_in", words, outputs)


@pytest.mark.slow
def test_vesa_in_and_jeida_out_match_the_model(tmp_path):
    settings = ["video.input=lvds", "video.output=lvds", "video.pixels_per_clock=2"]
    settings += ["lvds.mapping=jeida", "lvds.input_mapping=vesa", "lvds.input_swap_links=true"]
    panel = small_panel(*settings, "dimming.mode=max", "panel.output_bits=10")
    before, after = LvdsFormat(8, "vesa", 2, swapped=True), LvdsFormat(10, "jeida", 2)
    files, frames = export(panel, "parallel"), list(exercise(panel, 8))[5:]
    assert {
        name for name in ports_of(files["zonelight.v"]) if "_in_" in name or "_out_" in name
    } == {
        *(f"lvds_in_{name}" for name in ["clock", *lanes_of(before)]),
        *(f"lvds_out_{name}" for name in ["clock", *lanes_of(after)]),
    }
    assert "%Warning" not in lint({"zonelight.v": files["zonelight.v"]}, tmp_path)

    timing, latency = timing_of(panel, files["ports.md"])
    sent = transmit(panel, timing, frames)
    words = lvds.encode(before, sent).reshape(len(sent), -1)
    seen = run_cocotb(
        files["zonelight.v"],
        bench,
        top="zonelight",
        clocks={},
        panel=panel,
        timing=timing,
        words=np.rec.fromarrays(words.T, names=lanes_of(before)),
        outputs=[f"lvds_out_{name}" for name in lanes_of(after)],
    )
    raster, model = lvds.decode(after, np.reshape(seen, (-1, 2, 5))), Model(panel)
    assert np.array_equal(raster["de"][latency:], sent["de"][:-latency])
    assert np.array_equal(receive(panel, raster), [model.step(frame).pixels for frame in frames])


@pytest.mark.parametrize("key", ["video.input", "video.output"])
def test_lvds_cannot_go_with_axi(key):
    with pytest.raises(InputError, match=f"{key}: .*--bus parallel"):
        ExportedCore(small_panel(f"{key}=lvds"), "axi")
