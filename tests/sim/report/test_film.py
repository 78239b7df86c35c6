import av
import numpy as np
import pytest

from support.media import TINY, TINY_OPTIONS, encode, yuv
from zonelight.cli import main
from zonelight.golden_model.core import Shown
from zonelight.sim.media import open_source
from zonelight.sim.report.film import open_film
from zonelight.sim.score.viewing import Viewer
from zonelight.spec.panel import load_panel


def test_the_undimmed_picture_is_left_of_the_dimmed_one(tmp_path):
    frame = np.zeros((64, 96, 3), np.uint8)
    frame[:32] = (200, 100, 50)
    with open_film(tmp_path / "a.mp4", 30) as add:
        for drive in (255, 51):
            add(Viewer(TINY).see(frame, Shown(frame, np.full((5, 6, 1), drive), drive_bits=8)))
    panel = load_panel("small", {"panel.width": 792, "panel.height": 292})
    full, dimmed = open_source(str(tmp_path / "a.mp4"), panel).frames
    spots = np.ix_((70, 200), (200, 600))
    colour, leak, fifth = np.array([200, 100, 51]), np.full(3, 11), 0.2 ** (1 / 2.2)
    assert abs(full[spots] - [[colour, colour], [leak, leak]]).max() <= 2
    assert abs(dimmed[spots] - [[colour, colour * fifth], [leak, leak * fifth]]).max() <= 2


@pytest.mark.parametrize(("name", "rate"), [("in.mp4", 25), ("cursor", 60)])
def test_the_video_has_every_frame_at_the_inputs_rate_or_else_the_panels(
    tmp_path, monkeypatch, name, rate
):
    monkeypatch.chdir(tmp_path)
    encode("in.mp4", [yuv(99)] * 5)
    odd = ("--set", "panel.width=335", "--set", "panel.height=67", "--set", "video.refresh=60")
    assert main(["run", name, *TINY_OPTIONS, *odd, "--frames", "5", "--video", "ä:%d.MP4"]) == 0
    with av.open("file:ä:%d.MP4") as file:
        assert [frame.time for frame in file.decode()] == pytest.approx(np.arange(5) / rate)


def test_a_failed_run_leaves_the_old_file(tmp_path):
    (tmp_path / "a.mp4").write_text("old")
    with pytest.raises(KeyboardInterrupt), open_film(tmp_path / "a.mp4", 30):
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
