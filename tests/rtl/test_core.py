"""The generated Verilog of the whole core against the model, with the least blanking it admits."""

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st

from support.panels import panel_of, played
from zonelight import Model, ZonelightError
from zonelight.sim import stress
from zonelight.sim.engine.engines import Lockstep, open_engine
from zonelight.sim.engine.harness import Harness
from zonelight.sim.engine.simulator import Simulator
from zonelight.sim.media.exercise import exercise
from zonelight.sim.verify.core import verify
from zonelight.spec.blocks import Setting

PLAIN = panel_of()
MATRIX = [[0.9, 0.15, -0.05], [0.05, 0.9, 0.05], [0, 0.1, 0.9]]
EVERYTHING = {
    "dimming__also": ["curve", "global"],
    "halo__mode": "motion",
    "tone__mode": "auto",
    "grey__mode": "rows",
    "correction__enabled": True,
    "patterns__representative": "blend",
    "patterns__tolerances": [0.02, 0.3],
}


def check(panel):
    """The comparison before a bitstream, which also sees to it that every stage acts."""
    verify(panel, tight=True)


def builds(count):
    """Each example compiles a design, so there are few and they are not shrunk."""
    phases = (Phase.explicit, Phase.generate)
    return settings(max_examples=count, phases=phases, suppress_health_check=list(HealthCheck))


def test_every_output_through_gaps_faults_and_writes():
    """These are the checks that `python -m zonelight.sim.mutation` measures."""
    harness = Harness(stress.small_panel(), probed=True)
    script = stress.write_script(harness.core)
    stress.check_core(Simulator(harness), script)
    assert 100 < sum(take.shown is None for take in script) < len(script) / 2
    written = {name.partition(".")[0] for take in script for name in take.writes}
    assert written == {block.name for block in harness.core.blocks} - {"guard"}


@settings(max_examples=20)
@given(
    st.lists(
        st.tuples(st.integers(0, 255), st.integers(0, 255), st.integers(0, 12)),
        min_size=2,
        max_size=6,
    ),
    st.integers(0, 999),
)
def test_any_pictures(ranges, seed):
    """Noise between two levels, over a share of the picture; the rest is black."""
    rng = np.random.default_rng(seed)
    with open_engine("both", PLAIN, tight=True) as engine:
        for a, b, sparseness in ranges:
            noise = rng.integers(min(a, b), max(a, b) + 1, (64, 96, 3))
            shown = engine.step(noise * (rng.random((64, 96, 1)) <= 2.0**-sparseness))
    assert shown.duty.shape == (5, 6)


@pytest.mark.slow
@builds(2)
@given(
    st.integers(36, 120),
    st.integers(29, 70),
    st.integers(1, 9),
    st.integers(1, 7),
    st.sampled_from([1, 2, 4]),
)
@example(8, 4, 1, 1, 1)
@example(92, 37, 7, 1, 2)
@example(102, 61, 7, 4, 4)
def test_any_geometry(width, height, columns, rows, lanes):
    check(panel_of(width, height, columns, rows, video__pixels_per_clock=lanes))


@pytest.mark.slow
@pytest.mark.parametrize(("width", "columns", "lanes", "bits"), [(61, 15, 4, 8), (75, 4, 8, 10)])
def test_every_stage_leaves_out_the_lanes_past_a_lines_end(width, columns, lanes, bits):
    keys = {"video__pixels_per_clock": lanes, "panel__bits": bits}
    check(panel_of(width, 37, columns, 3, **keys, **EVERYTHING))


@pytest.mark.parametrize(("lanes", "width", "columns"), [(2, 100, 7), (4, 100, 7), (8, 104, 4)])
def test_the_model_does_not_depend_on_the_pixels_per_clock(lanes, width, columns):
    one, more = (
        panel_of(width, 61, columns, 4, video__pixels_per_clock=n, **EVERYTHING) for n in (1, lanes)
    )
    for a, b in zip(played(one, exercise(one, 6)), played(more, exercise(one, 6)), strict=True):
        assert np.array_equal(a.pixels, b.pixels)
        assert np.array_equal(a.drive, b.drive)


@pytest.mark.slow
@pytest.mark.parametrize(
    "panel",
    [
        lambda: panel_of(
            96,
            64,
            8,
            2,
            backlight__layout="top-bottom",
            panel__bits=10,
            video__look_ahead=True,
            driver__chip="tlc5955",
            backlight__power_limit=0.3,
        ),
        pytest.param(
            lambda: panel_of(96, 64, 2, 6, backlight__layout="sides", video__pixels_per_clock=4),
            marks=pytest.mark.slow,
        ),
        lambda: panel_of(
            64,
            40,
            4,
            3,
            backlight__leds="rgb",
            backlight__matrix=MATRIX,
            statistics__offset=True,
            statistics__columns=7,
        ),
    ],
    ids=["top-bottom", "sides", "rgb"],
)
def test_other_backlights(panel):
    check(panel())


@pytest.mark.slow
def test_every_stage_together_with_settings_and_tables_rewritten_as_it_runs():
    panel, rng = panel_of(**EVERYTHING), np.random.default_rng(8)
    blocks = Model(panel).blocks
    modes = set()
    for _ in range(6):
        with open_engine("both", panel, tight=True) as engine:
            for index, frame in enumerate(exercise(panel, 14, int(rng.integers(99)))):
                if index % 3 == 0:
                    engine.write("decider.mode", mode := int(rng.integers(7)))
                    modes.add(mode)
                block = blocks[rng.integers(len(blocks))]
                member = block.members[rng.integers(len(block.members))]
                if isinstance(member, Setting):
                    value = rng.integers(1 << member.bits) - (member.signed << member.bits >> 1)
                    engine.write(f"{block.name}.{member.name}", value)
                elif hasattr(member, "values"):
                    engine.write(f"{block.name}.{member.name}", member.values // 2)
                engine.step(frame)
    assert modes == set(range(7))


STAGES = {
    "dimming__mode": ["optimal", "pattern", "curve", "global", "max"],
    "halo__mode": ["nearest", "regions", "motion", "off"],
    "tone__mode": ["exp", "log", "equalise", "auto", "off"],
    "grey__mode": ["frame", "rows", "columns", "sides", "off"],
    "patterns__representative": ["max", "mean", "midpoint"],
    "correction__enabled": [True, False],
    "backlight__power_limit": [1, 0.25],
    "backlight__brightness": [1, 0.6],
    "backlight__leds": ["white", "white", "rgb"],
    "video__look_ahead": [False, True],
    "video__pixels_per_clock": [1, 2, 4],
    "panel__bits": [8, 10],
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_random_combinations_of_stages(seed):
    rng = np.random.default_rng(seed)
    check(
        panel_of(
            100, 61, **{key: options[rng.integers(len(options))] for key, options in STAGES.items()}
        )
    )


def test_a_mismatch_names_frame_stage_position_and_both_values():
    model, frame = Model(PLAIN), np.zeros((64, 96, 3), np.uint8)
    frame[30, 50] = 21
    with open_engine("rtl", PLAIN) as rtl:
        both = Lockstep(model, rtl)
        both.step(frame)
        model.write("statistics.dark", 21)
        with pytest.raises(ZonelightError) as error:
            both.step(frame)
    expected = "mismatch in frame 1, stage counts, row 2, column 3, item 0: model 192, RTL 191"
    assert str(error.value) == expected
