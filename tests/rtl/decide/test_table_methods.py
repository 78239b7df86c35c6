"""Curve, global dimming, tone and grey compensation together in the core."""

import numpy as np
import pytest

from support.curves import VARIANTS, flat, pictures, tiny_panel, write_csv
from zonelight.sim.engine.engines import open_engine
from zonelight.sim.engine.settling import settled
from zonelight.sim.score.optics import Optics
from zonelight.spec.panel.sections.dimming import MODES

ROOMY = {"panel.width": 64, "panel.height": 41, "backlight.columns": 3, "backlight.rows": 2}


@pytest.fixture
def global_table(tmp_path):
    """Minus 30% with plus 30%, unless the frame has something bright in it."""
    return {
        "global.intervals": 2,
        "global.ratios": write_csv(tmp_path / "ratios.csv", [[0.7, 1]]),
        "global.gains": write_csv(tmp_path / "gains.csv", [[1.3, 1]]),
    }


@pytest.mark.parametrize(("own_table", "duty", "share"), [(False, 0.25, 1), (True, 0.7, 0.91)])
def test_global_dimming_as_it_is_seen(global_table, own_table, duty, share):
    panel = tiny_panel(ROOMY | {"dimming.mode": "global"} | (global_table if own_table else {}))
    frame, optics = flat(panel, 128), Optics(panel)
    with open_engine("model", panel) as engine:
        shown = settled(engine, frame)
    assert shown.duty == pytest.approx(duty, abs=0.002)
    seen = optics.shown(shown.duty, shown.pixels)
    assert seen == pytest.approx(share * optics.target(frame), rel=0.01)


@pytest.mark.slow
def test_they_match_the_model_while_they_are_switched_and_retuned(global_table, tmp_path):
    rng = np.random.default_rng(5)
    methods = {
        "dimming.mode": "curve",
        "dimming.also": ["global"],
        "curve.figure": "percentile",
        "curve.percentile": 70,
        "tone.mode": "equalise",
        "grey.mode": "sides",
        "grey.bands": 4,
        "grey.table": write_csv(tmp_path / "grey.csv", rng.uniform(-20, 20, (5, 16))),
    }
    panel = tiny_panel(ROOMY | VARIANTS["2 lanes, look-ahead"] | methods | global_table)
    frames, modes = pictures(panel, rng), [MODES.index("curve"), MODES.index("global")]
    ahead, duties = next(frames), set()
    with open_engine("both", panel, tight=True) as engine:
        for index in range(60):
            frame, ahead = ahead, next(frames)
            duties.add(engine.step(frame, ahead).drive.tobytes())
            if index % 3 == 2:
                engine.write("decider.mode", rng.choice(modes))
                engine.write("curve.figure", rng.integers(4))
                engine.write("curve.duties", np.sort(rng.integers(0, 65536, 257)))
                engine.write("tone.mode", rng.integers(5))
                engine.write("grey.mode", rng.integers(5))
    assert len(duties) > 20  # the comparison saw a backlight that moves
