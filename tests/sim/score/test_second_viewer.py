import subprocess
from operator import attrgetter

import numpy as np
import pytest

from zonelight import Model, load_panel
from zonelight.cli import main
from zonelight.commands import run
from zonelight.sim.score.second_viewer import second_viewer
from zonelight.sim.score.viewing import Viewer
from zonelight.spec.errors import ZonelightError

PANEL = load_panel("small")


def frames(count):
    model, rng = Model(PANEL), np.random.default_rng(0)
    for _ in range(count):
        frame = rng.integers(0, 256, (PANEL.lcd.height, PANEL.lcd.width, 3), np.uint8)
        yield frame, model.step(frame)


@pytest.fixture
def processes(monkeypatch):
    started, start = [], subprocess.Popen

    def watched(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", watched)
    return started


def test_another_process_gives_the_same_scores_in_any_order_and_is_gone_afterwards(processes):
    played, here = list(frames(3)), Viewer(PANEL)
    with second_viewer(PANEL) as viewer:
        there = [viewer.see(*frame) for frame in played]
        for n in (1, 0, 2):
            assert there[n].score == here.see(*played[n]).score
        assert there[0].undimmed_error == here.see(*played[0]).undimmed_error
        assert "optics" not in vars(viewer)
    assert processes[0].returncode is not None


def test_pictures_arrive_whole_in_any_order_in_memory_and_at_any_size():
    frame, shown = next(frames(1))
    planar = frame.transpose(2, 0, 1).copy().transpose(1, 2, 0)
    with second_viewer(PANEL) as viewer:
        for picture in (frame, planar, frame[::-1], frame.astype(np.int64)):
            seen = viewer.see(picture, shown)
            assert np.array_equal(viewer.examine(seen, attrgetter("frame")), picture)
            assert np.array_equal(viewer.examine(seen, attrgetter("shown.pixels")), shown.pixels)


def test_an_error_there_is_raised_here_and_so_is_its_end(processes):
    with second_viewer(PANEL) as viewer:
        seen = viewer.see(*next(frames(1)))
        with pytest.raises(AttributeError, match="nothing"):
            viewer.examine(seen, attrgetter("nothing"))
        processes[0].kill()
        processes[0].wait()
        with pytest.raises(ZonelightError, match="scores the frames has stopped"):
            viewer.examine(seen, attrgetter("score"))


def test_the_work_stays_here_if_no_process_can_start(monkeypatch, tmp_path):
    monkeypatch.setattr("sys.executable", str(tmp_path / "missing"))
    frame = next(frames(1))
    with second_viewer(PANEL) as viewer:
        assert viewer.see(*frame).score == Viewer(PANEL).see(*frame).score


@pytest.mark.slow
@pytest.mark.parametrize("keys", [(), ("--set=video.transfer=pq", "--set=panel.peak_nits=1000")])
def test_a_report_is_the_same_from_one_process_as_from_two(monkeypatch, processes, tmp_path, keys):
    pages = []
    for least in (1e12, 0):
        monkeypatch.setattr(run, "_WORTH_A_PROCESS", least)
        options = ["--panel=small", "--set=panel.bits=10", *keys, "--frames=4"]
        assert main(["run", "credits", *options, "--report", str(tmp_path)]) == 0
        pages.append((tmp_path / "index.html").read_text())
    assert len(processes) == 1 and pages[0] == pages[1]
