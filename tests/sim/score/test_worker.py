import subprocess
import sys
from multiprocessing import resource_tracker, spawn
from multiprocessing.connection import wait
from multiprocessing.context import SpawnProcess
from operator import attrgetter

import numpy as np
import pytest

from zonelight import Model, load_panel
from zonelight.cli import main
from zonelight.commands import run
from zonelight.sim.score.viewing import Viewer
from zonelight.sim.score.worker import worker_viewer
from zonelight.spec.errors import ZonelightError

PANEL = load_panel("small")


def frames(count):
    model, rng = Model(PANEL), np.random.default_rng(0)
    for _ in range(count):
        frame = rng.integers(0, 256, (PANEL.lcd.height, PANEL.lcd.width, 3), np.uint8)
        yield frame, model.step(frame)


@pytest.fixture
def processes(monkeypatch):
    started, start = [], SpawnProcess.start

    def watched(process):
        start(process)
        started.append(process)

    monkeypatch.setattr(SpawnProcess, "start", watched)
    return started


def test_another_process_gives_the_same_scores_in_any_order_and_is_gone_afterwards(processes):
    played, here = list(frames(3)), Viewer(PANEL)
    with worker_viewer(PANEL) as viewer:
        there = [viewer.see(*frame) for frame in played]
        for n in (1, 0, 2):
            assert there[n].score == here.see(*played[n]).score
        assert there[0].undimmed_error == here.see(*played[0]).undimmed_error
        assert "optics" not in vars(viewer)
    assert processes[0].exitcode is not None


def test_pictures_arrive_whole_in_any_order_in_memory_and_at_any_size():
    frame, shown = next(frames(1))
    planar = frame.transpose(2, 0, 1).copy().transpose(1, 2, 0)
    with worker_viewer(PANEL) as viewer:
        for picture in (frame, planar, frame[::-1], frame.astype(np.int64)):
            seen = viewer.see(picture, shown)
            assert np.array_equal(viewer.examine(seen, attrgetter("frame")), picture)
            assert np.array_equal(viewer.examine(seen, attrgetter("shown.pixels")), shown.pixels)


def test_an_error_in_the_worker_and_the_workers_death_are_raised_in_the_caller(processes):
    with worker_viewer(PANEL) as viewer:
        seen = viewer.see(*next(frames(1)))
        with pytest.raises(AttributeError, match="nothing"):
            viewer.examine(seen, attrgetter("nothing"))
        processes[0].kill()
        wait([processes[0].sentinel])
        with pytest.raises(ZonelightError, match="scores the frames has stopped"):
            viewer.examine(seen, attrgetter("score"))


def test_the_caller_does_the_work_if_no_process_can_start(monkeypatch, tmp_path):
    resource_tracker.ensure_running()  # the other tests share it, so it needs a real interpreter
    monkeypatch.setattr(spawn, "get_executable", lambda: bytes(tmp_path / "missing"))
    frame = next(frames(1))
    with worker_viewer(PANEL) as viewer:
        assert viewer.see(*frame).score == Viewer(PANEL).see(*frame).score


def test_the_worker_does_not_rerun_the_main_script_and_ends_if_the_caller_is_killed(tmp_path):
    script = tmp_path / "unguarded.py"
    script.write_text(
        "import multiprocessing, os, signal, numpy\n"
        "from zonelight import Model, load_panel\n"
        "from zonelight.sim.score.worker import worker_viewer\n"
        "print('started', flush=True)\n"
        "panel = load_panel('small')\n"
        "frame = numpy.zeros((panel.lcd.height, panel.lcd.width, 3), 'u1')\n"
        "with worker_viewer(panel) as viewer:\n"
        "    os.kill(multiprocessing.active_children()[0].pid, signal.SIGINT)\n"
        "    viewer.see(frame, Model(panel).step(frame)).score\n"
        "    print('optics' in vars(viewer), flush=True)\n"
        "    os.kill(os.getpid(), signal.SIGKILL)\n"
    )
    # The worker holds the same pipes, so this call returns only when the worker has ended.
    result = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert result.stdout.split() == ["started", "False"]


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
