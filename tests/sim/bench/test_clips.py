import numpy as np
import pytest

from support.panels import boxed, flat, panel_of
from zonelight.sim.bench import material, reference
from zonelight.sim.bench.clips import START_UP, STRIDE, measure_clips
from zonelight.sim.bench.yardsticks import yardsticks
from zonelight.sim.optics import Optics

PANEL = panel_of(48, 32, 3, 2)


def test_a_flash_harms_what_is_a_frame_late_and_nothing_that_looks_ahead():
    """Two frames are scored: a dark one, and the first of a white picture."""
    clip = [flat(PANEL, 30)] * (START_UP + STRIDE) + [flat(PANEL, 255)]
    live, late, ahead, on_time, undimmed, optimiser = measure_clips(PANEL, {"flash": clip})
    assert late.method.endswith("a frame late")
    assert live.harmed == late.harmed == 0.5
    assert on_time.harmed == undimmed.harmed == 0
    assert min(live.error, late.error) > 10 > ahead.error
    assert (undimmed.power, optimiser.cost_ratio) == (1, 1)
    assert optimiser.power == pytest.approx((1 + (30 / 255) ** 2.2) / 2, abs=0.01)


def test_the_optimiser_runs_again_for_other_optics_but_not_for_other_tuning(monkeypatch, tmp_path):
    monkeypatch.setenv("ZONELIGHT_CACHE", str(tmp_path))
    runs, optimise, frame = [], reference.optimal_duty, boxed(PANEL, 4, 4, 8)

    def counted(*given, **named):
        runs.append(given)
        return optimise(*given, **named)

    def marks(picture=frame, **keys):
        return yardsticks(Optics(panel_of(48, 32, 3, 2, **keys)), picture)

    monkeypatch.setattr(reference, "optimal_duty", counted)
    assert marks().optimiser == marks(temporal__fall=0.5).optimiser
    assert len(runs) == 1
    marks(panel__contrast=3000), marks(backlight__brightness=0.5), marks(frame // 2)
    assert len(runs) == 4


@pytest.mark.parametrize("size", [(96, 24), (24, 96)])
def test_a_photograph_fills_a_panel_of_any_shape(size):
    frame = next(material.filling(material.photographs()[1], panel_of(*size, 2, 2)))
    assert frame.shape == (*size[::-1], 3)
    assert np.all([edge.any() for edge in (frame[0], frame[-1], frame[:, 0], frame[:, -1])])
