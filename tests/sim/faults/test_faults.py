"""Each fault once on each video port, and proof that every check of the campaign can fail."""

from contextlib import closing

import numpy as np
import pytest

from zonelight.sim.faults import campaign, system_faults
from zonelight.sim.faults.__main__ import main
from zonelight.sim.faults.bench import BrokenPromiseError, Line, Log
from zonelight.sim.faults.campaign import CHAIN_CASES, PAIR_CASES, Case, design, run_case
from zonelight.sim.faults.checks import SETTLING_FRAMES, check
from zonelight.sim.faults.observation import observe
from zonelight.sim.faults.ports import through_stream
from zonelight.sim.faults.system_faults import (
    clock_stop,
    short_clock_stop,
    system_reset,
    table_writes,
    video_reset,
)
from zonelight.sim.faults.trial import FORGETFUL, Trial
from zonelight.sim.faults.video import FRAME, LINE, VALID, pixels_in
from zonelight.sim.faults.video_faults import long_line, short_line, silence
from zonelight.spec.bus.host import video_timeout


@pytest.mark.parametrize("case", CHAIN_CASES, ids=str)
def test_the_controller_keeps_its_promises(case):
    run_case(case, seed=CHAIN_CASES.index(case), clean_frames=3)


@pytest.mark.parametrize("case", PAIR_CASES[::23], ids=str)
def test_so_it_does_under_two_faults(case):
    run_case(case, seed=PAIR_CASES.index(case), clean_frames=3)


@pytest.mark.slow
@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(
    "fault", [short_line, short_clock_stop, clock_stop, video_reset, system_reset]
)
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
    trial.counters, trial.invalid = set(), None


def good_frame_called_invalid(trial):
    trial.spoil(trial.raster(), 0, "")
    trial.counters.clear()


def narrow_frame(trial):
    raster = trial.raster()
    raster.lines[:] = [line[:20] for line in raster.lines]
    trial.spoil(raster, 19, "guard.line_faults")


def called_scribbled(trial):
    trial.show(trial.raster(), lambda: trial.apply(FORGETFUL))
    trial.scribbled = True


def reply_without_request(trial):
    trial.reply = b"\0"


def endless_stall(trial):
    beats = trial.beats(trial.raster())
    trial.bench.feed(Line.STALL, np.ones(10**5))
    trial.bench.play(beats)


def sabotaged(fault, writes, streamed=False, design="chain"):
    """The fault, after register writes that the checks are not told of."""

    def both(trial):
        trial.apply(writes)
        fault(trial)

    return Case(both, streamed, design)


NO_LIMIT = {"power.limit": 4095, "power.safe_level": 4095}
SABOTAGE = {
    "the video input hangs": sabotaged(endless_stall, {}, streamed=True),
    "has not counted": sabotaged(silence, {"watchdog.silence_ms": 0}),
    "counted that were none": sabotaged(unannounced_short_line, {}),
    "the UART answers nothing": sabotaged(reply_without_request, {}),
    "power limit": sabotaged(short_line, NO_LIMIT),
    "drivers stay off": sabotaged(nothing, {"tcon.gate_start": 255}),
    "LCD's drivers stay off": sabotaged(nothing, {"tcon.gate_start": 255}, streamed=True),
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


@pytest.mark.slow
def test_too_much_power_on_pwm_pins_is_noticed():
    with pytest.raises(BrokenPromiseError, match="power limit"):
        run_case(sabotaged(short_line, NO_LIMIT, design="pwm"), seed=0, clean_frames=3)


def test_a_short_stop_that_the_watchdog_takes_for_a_fault_is_noticed(monkeypatch):
    monkeypatch.setattr(system_faults, "video_timeout", lambda *given: 2 * video_timeout(*given))
    with pytest.raises(BrokenPromiseError, match=r"were none.*watchdog\.stops"):
        run_case(Case(short_clock_stop, streamed=False), seed=0, clean_frames=3)


def check_tampered(fault, streamed, log, tamper):
    """Run a fault, and check it with `tamper(trial, entries)` in place of one of the logs."""
    trial = Trial(design("chain"), streamed, seed=0)
    with closing(trial.bench) as bench:
        trial.run(fault, clean_frames=3)
        true = bench.log
        bench.log = lambda which: tamper(trial, true(which)) if which == log else true(which)
        check(trial, observe(trial))


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(
    ("log", "pin", "complaint"),
    [
        (Log.LCD, 0b001, "one polarity"),
        (Log.LCD, 0b100, "a gate is open"),
        (Log.PINS, 0b100000, "LEDs are lit in reset"),
    ],
)
def test_a_pin_stuck_low_is_noticed(log, pin, complaint, streamed):
    def tamper(trial, words):
        driven = 0b010 * (complaint == "one polarity")
        return words & ~pin | driven

    with pytest.raises(BrokenPromiseError, match=complaint):
        check_tampered(nothing, streamed, log, tamper)


def test_a_polarity_that_misses_one_flip_is_noticed():
    def tamper(trial, words):
        last = trial.frames[-1].end
        words[last:] = words[last]
        return words

    with pytest.raises(BrokenPromiseError, match="leaves the polarity"):
        check_tampered(nothing, True, Log.LCD, tamper)


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(
    ("flipped", "complaint"),
    [(VALID, "is dropped"), (LINE, "loses its markers"), (1, "is altered")],
)
def test_one_wrong_beat_of_invalid_video_is_noticed(flipped, complaint, streamed):
    def tamper(trial, beats):
        clean_pixels = sum(len(frame.beats) for frame in trial.frames[trial.clean :])
        beats[pixels_in(beats)[-clean_pixels - 1]] ^= flipped
        return beats

    with pytest.raises(BrokenPromiseError, match=complaint):
        check_tampered(narrow_frame, streamed, Log.SHOWN, tamper)


def test_a_beat_too_many_is_noticed():
    def tamper(trial, beats):
        beats[-1] = VALID
        return beats

    with pytest.raises(BrokenPromiseError, match="invented"):
        check_tampered(long_line, True, Log.SHOWN, tamper)


def test_the_stream_port_is_expected_to_cut_what_is_too_long():
    """Two lines of two: a stray beat, a long line, a short one, a line too many, a new frame."""
    flags = [LINE, FRAME, 0, 0, LINE, LINE, 0, LINE, FRAME]
    ticks, beats = through_stream(np.array(flags) | VALID, width=2, height=2)
    assert ticks.tolist() == [1, 2, 5, 8]
    assert (beats ^ VALID).tolist() == [FRAME, LINE, LINE, FRAME]


def test_the_campaign_reports_each_failure_with_its_seed(monkeypatch, capsys):
    cases = [Case(short_line, False), Case(unannounced_short_line, False)]
    monkeypatch.setattr(campaign, "_ROUND", cases)
    assert main(["--runs", "1", "--seed", "2"]) == 0
    assert main(["--runs", "2", "--seed", "1"]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert lines[3].startswith("seed 1 (unannounced short line, parallel, chain): faults are")
    assert lines[-1].split() == ["all", "2", "1"]


def test_the_scribbled_run_that_is_sabotaged_passes_if_it_is_not():
    run_case(Case(called_scribbled, streamed=False), seed=0, clean_frames=3)
