import pytest

from zonelight.sim.engine.playback import in_each_mode, play
from zonelight.sim.media import Source
from zonelight.spec.panel import load_panel
from zonelight.spec.timing import FrameTime


class Scripted:
    """An engine that notes what it is given."""

    def __init__(self, look_ahead):
        self.panel, self.calls = load_panel("small", {"video.look_ahead": look_ahead}), []

    def step(self, frame, ahead=None, ms=None):
        self.calls.append((frame, ahead, ms))


@pytest.mark.parametrize(
    ("look_ahead", "aheads"), [(False, [None, None, None]), (True, ["b", "c", None])]
)
def test_a_clip_gives_one_frame_for_each(look_ahead, aheads):
    engine = Scripted(look_ahead=look_ahead)
    source = Source(iter("abc"), None, times=[FrameTime(ms) for ms in (7, 8, 9)])
    assert [frame for frame, _ in play(engine, source)] == list("abc")
    assert engine.calls == list(zip("abc", aheads, (7, 8, 9), strict=True))


def test_a_mode_that_the_panel_cannot_have_is_left_out(tmp_path):
    (tmp_path / "falling.csv").write_text("1\n0.8\n0.6\n0.4\n0.2")
    panel = load_panel("small", {"curve.intervals": 5, "curve.table": tmp_path / "falling.csv"})
    modes = [variant.dimming.mode for variant in in_each_mode(panel).values()]
    assert modes == ["off", "max", "pattern", "optimal", "global"]
