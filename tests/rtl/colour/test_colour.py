"""The generated Verilog of cores with the colour stage, against the model."""

import numpy as np
import pytest

from support.panels import hdr_panel, panel_of
from support.simulate import collector, send, simulate
from support.stages import numbers, wait
from zonelight.golden_model.colour.colour import Colour as ColourModel
from zonelight.rtl.colour.colour import Colour
from zonelight.sim import stress
from zonelight.sim.engine.engines import open_engine
from zonelight.sim.engine.harness import Harness
from zonelight.sim.engine.simulator import Simulator
from zonelight.sim.verify.core import verify
from zonelight.spec.colour.colour import COLOUR_STAGE

SIZE = (67, 50, 4, 3)
QUICK = {"solver__steps": 3, "field__reach": 2}


@pytest.mark.slow
def test_through_gaps_faults_and_any_values_in_its_registers():
    harness = Harness(hdr_panel(*SIZE, **QUICK), probed=True)
    script = stress.write_script(harness.core, frames=200)
    stress.check_core(Simulator(harness), script)
    written = {name for take in script for name in take.writes}
    assert {f"colour.{it.name}" for it in COLOUR_STAGE.block(harness.core.panel).members} <= written


@pytest.mark.slow
@pytest.mark.parametrize(
    "panel",
    [
        hdr_panel(video__transfer="hlg", video__range="limited", video__pixels_per_clock=4),
        hdr_panel(video__max_nits=4000, backlight__leds="rgb", panel__output_bits=8),
        panel_of(panel__primaries="p3", video__primaries="bt709", tone__mode="auto"),
    ],
    ids=["hlg, 4 lanes", "tone-mapped, rgb, dither", "gamut alone, before tone"],
)
def test_with_other_stages(panel):
    verify(panel, tight=True)


@pytest.mark.slow
def test_with_look_ahead_new_settings_follow_their_frame_to_the_other_input():
    keys = {"video__look_ahead": True, "video__pixels_per_clock": 2, **QUICK}
    panel, hlg = hdr_panel(*SIZE, **keys), hdr_panel(*SIZE, **keys, video__transfer="hlg")
    frame = np.random.default_rng(0).integers(0, 700, (50, 67, 3))
    new, found = COLOUR_STAGE.block(hlg).config() | {"bank": 1}, []
    with open_engine("both", panel, tight=True) as engine:
        for index in range(5):
            if index == 2:
                for name in (name for name in new if not name.endswith("_0")):
                    engine.write(f"colour.{name}", new[name])
            found.append(engine.step(frame, frame).taps["colour"])
    assert [np.array_equal(codes, found[0]) for codes in found] == [True] * 3 + [False] * 2


def test_the_idle_bank_can_be_written_while_a_picture_streams():
    panel, found = hdr_panel(), []
    dut, frame = Colour(panel), np.random.default_rng(0).integers(0, 1024, (1, 40, 3))
    frame[..., 0] = 769  # the peak, whose entries are overwritten

    async def bench(ctx):
        for port, entry in ((dut.control.decode_1, 769), (dut.control.tone_1, 128)):
            ctx.set(port.addr, entry)
            ctx.set(port.data, 9999)
            ctx.set(port.en, 1)
        await send(ctx, dut.i, frame.reshape(-1, 1, 3).tolist())
        await wait(ctx, dut.latency)

    simulate(dut, bench, background=[collector(dut.o, found)])
    assert numbers(found) == list(ColourModel(panel).apply(frame, frame)[0].codes.flat)
