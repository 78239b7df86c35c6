import numpy as np
import pytest

from support.panels import boxed, flat, panel_of
from zonelight.sim.benchmarks import material, reference
from zonelight.sim.benchmarks.clips import measure_clips
from zonelight.sim.benchmarks.yardsticks import yardsticks
from zonelight.sim.score.optics import Optics

PANEL = panel_of(48, 32, 3, 2)


def test_a_flash_is_worse_than_undimmed_a_frame_late_but_not_with_look_ahead():
    clip = [flat(PANEL, 30)] * 10 + [flat(PANEL, 255)]
    results = measure_clips(PANEL, {"flash": lambda: clip})
    live, ahead, undimmed, late = (result.clips["flash"] for result in results)
    assert min(live.worst_error, late.worst_error) > 10 > ahead.worst_error
    assert live.worst_frame == late.worst_frame == 10
    assert (late.worse_than_undimmed, undimmed.worse_than_undimmed) == (0.1, 0)
    assert (undimmed.power, undimmed.cost_ratio) == (1, 1)


def test_the_figures_are_plain_means_in_which_one_terrible_frame_shows():
    """Lit for code 30, white has an L* of 8.15. It is one frame of the ten that are scored."""
    clips = {"flash": lambda: [flat(PANEL, 30)] * 10 + [flat(PANEL, 255)]}
    clips["grey"] = lambda: [flat(PANEL, 128)] * 3
    *_, undimmed, late = measure_clips(PANEL, clips)
    flash, grey = late.clips.values()
    assert flash.cost == pytest.approx(91.85**2 / 10, rel=1e-3)
    assert grey.cost == pytest.approx(0.1 * (128 / 255) ** 2.2, rel=1e-3)
    assert late.mean("cost") == pytest.approx((flash.cost + grey.cost) / 2)
    assert grey.cost_ratio == 1 < undimmed.clips["grey"].cost_ratio
    assert (late.worst("cost_ratio")[0], undimmed.worst("cost_ratio")[0]) == ("flash", "grey")


def test_the_standard_clips_come_at_the_panels_rate():
    """Five pictures at 25 a second are 12 frames at 60 Hz, and at 29.97 they are 10."""
    clips = material.real_clips(PANEL, 5)
    lengths = {name: len(list(clip())) for name, clip in clips.items()}
    assert lengths == {"bikes": 12, "bunny": 12, "carphone": 10, "dark bikes": 12}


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
