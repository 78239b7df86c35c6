"""What synthesis makes of the core behaves as the model does, under register writes and faults."""

from dataclasses import replace

import pytest

from support.netlists import after, synthesised, whole
from zonelight import ZonelightError, load_panel
from zonelight.boards.families import ECP5, GOWIN, ICE40
from zonelight.boards.simulation.models import to_gates
from zonelight.sim import stress
from zonelight.sim.engine.harness import Harness
from zonelight.sim.engine.simulator import TOP, Simulator

pytestmark = pytest.mark.slow

SIZE = {"panel.width": 35, "panel.height": 22, "backlight.columns": 3, "backlight.rows": 2}


@pytest.mark.parametrize(
    ("family", "cells"),
    [
        (ICE40, ["SB_LUT4", "SB_CARRY", "SB_RAM40_4K", "SB_MAC16"]),
        (ECP5, ["CCU2C", "TRELLIS_DPR16X4", "DP16KD", "MULT18X18D"]),
        (GOWIN, ["ALU", "RAM16SDP4", "DPX9B", "SDPX9B", "MULT18X18"]),
    ],
    ids=["iCE40", "ECP5", "GW2A"],
)
def test_the_netlist_passes_the_stress_tests(family, cells):
    harness = Harness(load_panel("small", SIZE | {"dimming.mode": "max", "field.reach": 1}), True)
    top = after(synthesised(harness, family), *family.refinements)
    assert set(cells) <= {cell["type"] for cell in top["cells"].values()}

    simulator = Simulator(harness, to_gates(whole(top), TOP, family), optimise=0)
    script = stress.write_script(harness.core, 60)
    stress.check_core(simulator, script)
    wrong = script[5].shown.pixels.copy()  # those of a frame that passes through are its input
    wrong[3, 4, 1] ^= 1
    script[5].shown = replace(script[5].shown, pixels=wrong)
    with pytest.raises(ZonelightError, match="frame 5"):
        stress.check_core(simulator, script)


@pytest.mark.parametrize(
    ("device", "flip_flops", "static"),
    [("12F", 11_000, False), ("25F", 11_500, False), ("25F", 16_000, True), ("45F", 16_000, False)],
)
def test_a_crowded_ecp5_gets_the_placer_that_can_place_it(device, flip_flops, static):
    top = {"cells": {number: {"type": "TRELLIS_FF"} for number in range(flip_flops)}}
    options = ECP5.placer_options(ECP5.bare_platform(f"LFE5U-{device}", ["video", "system"]), top)
    assert ("static" in options) == static
