"""Each fault once on each video port, and proof that every check of the campaign can fail."""

from contextlib import closing

import numpy as np
import pytest

from zonelight.sim.faults import campaign
from zonelight.sim.faults.__main__ import main
from zonelight.sim.faults.bench import BrokenPromiseError, Line, Log
from zonelight.sim.faults.campaign import CHAIN_CASES, Case, design, run_case
from zonelight.sim.faults.checks import SETTLING_FRAMES, check
from zonelight.sim.faults.observation import observe
from zonelight.sim.faults.system_faults import clock_stop, system_reset, table_writes, video_reset
from zonelight.sim.faults.trial import Trial
from zonelight.sim.faults.video_faults import short_line, silence


@pytest.mark.parametrize("case", CHAIN_CASES, ids=str)
def test_the_controller_keeps_its_promises(case):
    run_case(case, seed=CHAIN_CASES.index(case), clean_frames=3)


@pytest.mark.slow
@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("fault", [short_line, clock_stop, video_reset, system_reset])
def test_so_it_does_on_pwm_pins(fault, streamed):
    run_case(Case(fault, streamed, "pwm"), seed=streamed + 1)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [video_reset, table_writes])
def test_a_still_picture_settles(fault):
    run_case(Case(fault, streamed=False), seed=1, clean_frames=SETTLING_FRAMES)


def nothing(trial):
    trial.show(trial.raster())


def unannounced_short_line(trial):
    short_line(trial)
    trial.counter = trial.invalid = None


def good_frame_called_invalid(trial):
    trial.spoil(trial.raster(), 0, None)


def called_scribbled(trial):
    trial.scribbled = True


def reply_without_request(trial):
    trial.reply = b"\0"


def endless_stall(trial):
    beats = trial.beats(trial.raster())
    trial.bench.feed(Line.STALL, np.ones(10**5))
    trial.bench.play(beats)


def sabotaged(fault, writes, streamed=False):
    """The fault, after register writes that the checks are not told of."""

    def both(trial):
        trial.apply(writes)
        fault(trial)

    return Case(both, streamed)


SABOTAGE = {
    "the video input hangs": sabotaged(endless_stall, {}, streamed=True),
    "has not counted": sabotaged(silence, {"watchdog.silence_ms": 0}),
    "counted that were none": sabotaged(unannounced_short_line, {}),
    "the UART answers nothing": sabotaged(reply_without_request, {}),
    "power limit": sabotaged(short_line, {"power.limit": 4095, "power.safe_level": 4095}),
    "drivers stay off": sabotaged(nothing, {"tcon.gate_start": 255}),
    "invalid video is altered": sabotaged(good_frame_called_invalid, {}),
    "not at the safe level": sabotaged(short_line, {"power.safe_level": 0}),
    "pixels are wrong after a fault": sabotaged(short_line, {"compensation.enabled": 0}),
    "LEDs are wrong after a harmless event": sabotaged(nothing, {"driver.map": 12}),
    "pixels are wrong after writes": sabotaged(called_scribbled, {"driver.map": 12}),
}


@pytest.mark.parametrize("complaint", SABOTAGE)
def test_sabotage_is_noticed(complaint):
    with pytest.raises(BrokenPromiseError, match=complaint):
        run_case(SABOTAGE[complaint], seed=0, clean_frames=3)


@pytest.mark.slow
def test_settling_elsewhere_is_noticed():
    with pytest.raises(BrokenPromiseError, match="settles"):
        run_case(sabotaged(called_scribbled, {"decider.mode": 0}), 0, SETTLING_FRAMES)


@pytest.mark.parametrize(
    ("log", "pin", "complaint"),
    [
        (Log.LCD, 0b001, "one polarity"),
        (Log.LCD, 0b100, "a gate is open"),
        (Log.PINS, 0b100000, "blank falls while the duties are still random"),
    ],
)
def test_a_pin_stuck_low_is_noticed(log, pin, complaint):
    trial = Trial(design("chain"), streamed=False, seed=0)
    with closing(trial.bench) as bench:
        trial.run(nothing, clean_frames=1)
        true = bench.log
        bench.log = lambda which: true(which) & ~(pin * (which == log))
        with pytest.raises(BrokenPromiseError, match=complaint):
            check(trial, observe(trial))


def test_the_campaign_reports_each_failure_with_its_seed(monkeypatch, capsys):
    cases = [Case(short_line, False), Case(unannounced_short_line, False)]
    monkeypatch.setattr(campaign, "_ROUND", cases)
    assert main(["--runs", "1", "--seed", "2"]) == 0
    assert main(["--runs", "2", "--seed", "1"]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert lines[3].startswith("seed 1 (unannounced short line, parallel, chain): faults are")
    assert lines[-1].split() == ["all", "2", "1"]
