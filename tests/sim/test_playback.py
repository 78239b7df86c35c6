from types import SimpleNamespace

import numpy as np
import pytest

from zonelight.golden_model.description.panel import load_panel
from zonelight.sim.media import Source
from zonelight.sim.playback import MAX_SETTLING, in_each_mode, play


class Scripted:
    """An engine whose duty is a function of the number of frames before."""

    def __init__(self, duty=lambda n: 0, look_ahead=False):
        self.panel = load_panel("small", {"video.look_ahead": look_ahead})
        self.duty, self.calls = duty, []

    def step(self, frame, ahead=None):
        self.calls.append((frame, ahead))
        return SimpleNamespace(duty=np.array([[0.5, self.duty(len(self.calls) - 1)]]))


@pytest.mark.parametrize(
    ("duty", "frames"),
    [
        (lambda n: 1, 5),
        (lambda n: 0.5**n, 14),  # frame 10 is the first to move by under 1/1000
        (lambda n: n >= 3, 8),
        (lambda n: n % 2, MAX_SETTLING),
    ],
)
def test_a_still_ends_when_it_has_settled(duty, frames):
    assert len(list(play(Scripted(duty), Source(iter("a"), None, still=True)))) == frames


@pytest.mark.parametrize(
    ("look_ahead", "aheads"), [(False, [None, None, None]), (True, ["b", "c", None])]
)
def test_a_clip_gives_one_frame_for_each(look_ahead, aheads):
    engine = Scripted(look_ahead=look_ahead)
    assert [frame for frame, _ in play(engine, Source(iter("abc"), None))] == list("abc")
    assert engine.calls == list(zip("abc", aheads, strict=True))


def test_a_mode_that_the_panel_cannot_have_is_left_out(tmp_path):
    (tmp_path / "falling.csv").write_text("1\n0.8\n0.6\n0.4\n0.2")
    panel = load_panel("small", {"curve.intervals": 5, "curve.table": tmp_path / "falling.csv"})
    modes = [variant.dimming.mode for variant in in_each_mode(panel).values()]
    assert modes == ["off", "max", "pattern", "optimal", "global"]
