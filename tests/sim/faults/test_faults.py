"""Each fault once on each video port, and proof that every check of the campaign can fail."""

from contextlib import closing

import numpy as np
import pytest

from zonelight.sim.faults import campaign, system_faults
from zonelight.sim.faults.__main__ import main
from zonelight.sim.faults.bench import Control, GuaranteeError, Log
from zonelight.sim.faults.campaign import (
    CHAIN_CASES,
    PAIR_CASES,
    RANGE_CASES,
    STROBE_CASES,
    Case,
    design,
    run_case,
)
from zonelight.sim.faults.guarantees import SETTLING_FRAMES, check_guarantees
from zonelight.sim.faults.observation import observe
from zonelight.sim.faults.port_model import through_stream
from zonelight.sim.faults.rate_faults import longer_lines, slower_clock
from zonelight.sim.faults.strobe_faults import strobe_loses_clock
from zonelight.sim.faults.system_faults import (
    clock_stop,
    short_clock_stop,
    system_reset,
    table_writes,
    video_reset,
)
from zonelight.sim.faults.trial import STATELESS_SETTINGS, Trial
from zonelight.sim.faults.video import FRAME, LINE, VALID, pixels_in
from zonelight.sim.faults.video_faults import least_blanking, long_line, short_line, silence
from zonelight.spec.bus.host import video_timeout


@pytest.mark.parametrize("case", CHAIN_CASES, ids=str)
def test_the_guarantees_hold_under_one_fault(case):
    run_case(case, seed=CHAIN_CASES.index(case), clean_frames=3)


@pytest.mark.parametrize("case", PAIR_CASES[::23], ids=str)
def test_the_guarantees_hold_under_two_faults(case):
    run_case(case, seed=PAIR_CASES.index(case), clean_frames=3)


@pytest.mark.slow
@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(
    "fault", [short_line, short_clock_stop, clock_stop, video_reset, system_reset]
)
def test_the_guarantees_hold_on_pwm_pins(fault, streamed):
    run_case(Case(fault, streamed, "pwm"), seed=streamed + 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        *RANGE_CASES,
        *STROBE_CASES,
        *(Case(it, False, "range") for it in (slower_clock, longer_lines, clock_stop)),
        *(Case(it, True, name) for it, name in ((least_blanking, "pwm"), (short_line, "range"))),
    ],
    ids=str,
)
def test_the_guarantees_hold_at_other_rates_and_under_the_strobe(case):
    run_case(case, seed=3, clean_frames=3)


@pytest.mark.parametrize("streamed", [False, True])
def test_frames_have_random_lengths_and_only_the_controller_holds_a_stream_back(streamed):
    trial = Trial(design("chain"), streamed, seed=0)
    with closing(trial.bench):
        trial.run(no_fault, clean_frames=12)
    lengths = np.diff([frame.start for frame in trial.frames]) / trial.shortest_ticks
    assert lengths.min() < 0.9 and lengths.max() > 1.25 and len(set(lengths)) > 3


@pytest.mark.slow
@pytest.mark.parametrize("fault", [video_reset, table_writes])
def test_a_still_picture_settles(fault):
    run_case(Case(fault, streamed=False), seed=1, clean_frames=SETTLING_FRAMES)


def no_fault(trial):
    trial.send_frame(trial.raster())


def unannounced_short_line(trial):
    short_line(trial)
    trial.expected_counters, trial.invalid_at = set(), None


def good_frame_called_invalid(trial):
    trial.send_malformed(trial.raster(), 0, "")
    trial.expected_counters.clear()


def narrow_frame(trial):
    raster = trial.raster()
    raster.lines[:] = [line[:20] for line in raster.lines]
    trial.send_malformed(raster, 19, "guard.line_faults")


def claimed_table_corruption(trial):
    trial.send_frame(trial.raster(), lambda: trial.apply(STATELESS_SETTINGS))
    trial.tables_corrupted = True


def reply_without_request(trial):
    trial.expected_reply = b"\0"


def endless_stall(trial):
    beats = trial.beats(trial.raster())
    trial.bench.feed(Control.STALL, np.ones(10**5))
    trial.bench.play(beats)


def sabotaged(fault, writes, streamed=False, design="chain"):
    """Return a case that makes register writes, unknown to the checks, before its fault."""

    def both(trial):
        trial.apply(writes)
        fault(trial)

    return Case(both, streamed, design)


NO_LIMIT = {"power.limit": 4095, "power.safe_level": 4095}
SABOTAGE = {
    "the video input hangs": sabotaged(endless_stall, {}, streamed=True),
    "has not counted": sabotaged(silence, {"watchdog.silence_ms": 0}),
    "counted without cause": sabotaged(unannounced_short_line, {}),
    "the UART answers nothing": sabotaged(reply_without_request, {}),
    "power limit": sabotaged(short_line, NO_LIMIT),
    "drivers stay off": sabotaged(no_fault, {"tcon.gate_start": 255}),
    "LCD's drivers stay off": sabotaged(no_fault, {"tcon.gate_start": 255}, streamed=True),
    "invalid video is altered": sabotaged(good_frame_called_invalid, {}),
    "not at the safe level": sabotaged(short_line, {"power.safe_level": 0}),
    "pixels are wrong after a fault": sabotaged(short_line, {"compensation.enabled": 0}),
    "LEDs are wrong after a harmless event": sabotaged(no_fault, {"driver.map": 12}),
    "the LEDs are wrong after a harmless": sabotaged(no_fault, {"driver.ramp": 0}),
    "pixels are wrong after table writes": sabotaged(claimed_table_corruption, {"driver.map": 12}),
}


@pytest.mark.parametrize("message", SABOTAGE)
def test_sabotage_is_noticed(message):
    with pytest.raises(GuaranteeError, match=message):
        run_case(SABOTAGE[message], seed=0, clean_frames=3)


@pytest.mark.slow
def test_settling_at_the_wrong_duties_is_noticed():
    with pytest.raises(GuaranteeError, match="settles"):
        run_case(sabotaged(claimed_table_corruption, {"decider.mode": 0}), 0, SETTLING_FRAMES)


@pytest.mark.slow
def test_too_much_power_on_pwm_pins_is_noticed():
    with pytest.raises(GuaranteeError, match="power limit"):
        run_case(sabotaged(short_line, NO_LIMIT, design="pwm"), seed=0, clean_frames=3)


def test_a_short_stop_that_the_watchdog_takes_for_a_fault_is_noticed(monkeypatch):
    monkeypatch.setattr(system_faults, "video_timeout", lambda *given: 2 * video_timeout(*given))
    with pytest.raises(GuaranteeError, match=r"without cause.*watchdog\.stops"):
        run_case(Case(short_clock_stop, streamed=False), seed=0, clean_frames=3)


def check_tampered(fault, streamed, log, tamper, name="chain"):
    """Run a fault, and check it with `tamper(trial, entries)` in place of one of the logs."""
    trial = Trial(design(name), streamed, seed=0)
    with closing(trial.bench) as bench:
        trial.run(fault, clean_frames=3)
        true = bench.log
        bench.log = lambda which: tamper(trial, true(which)) if which == log else true(which)
        check_guarantees(trial, observe(trial))


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(
    ("log", "pin", "message"),
    [
        (Log.LCD, 0b001, "one polarity"),
        (Log.LCD, 0b100, "a gate is open"),
        (Log.PINS, 0b100000, "LEDs are lit in reset"),
    ],
)
def test_a_pin_stuck_low_is_noticed(log, pin, message, streamed):
    def tamper(trial, words):
        driven = 0b010 * (message == "one polarity")
        return words & ~pin | driven

    with pytest.raises(GuaranteeError, match=message):
        check_tampered(no_fault, streamed, log, tamper)


@pytest.mark.slow
def test_a_pulse_that_outlasts_the_video_clock_is_noticed():
    def tamper(trial, words):
        """The strobe must be pulsing. One pin then stays high for a frame of the lowest rate."""
        stop, ratio = trial.asserted[Control.STOP].start, trial.bench.ratio
        pin = 1 << trial.design.pins["pwm"].offset
        last_frames = words[int((stop - 2 * trial.longest_ticks) * ratio) : int(stop * ratio)]
        assert np.diff(np.flatnonzero(last_frames & pin)).max() > 2 * trial.pwm_clocks
        begins = int(stop * ratio) + np.flatnonzero(words[int(stop * ratio) :] & pin)[0]
        words[begins:][: int(trial.longest_ticks * ratio)] |= pin
        return words

    with pytest.raises(GuaranteeError, match="longer than a pulse"):
        check_tampered(strobe_loses_clock, False, Log.PINS, tamper, "range")


def test_a_polarity_that_misses_one_flip_is_noticed():
    def tamper(trial, words):
        last = trial.frames[-1].end
        words[last:] = words[last]
        return words

    with pytest.raises(GuaranteeError, match="leaves the polarity"):
        check_tampered(no_fault, True, Log.LCD, tamper)


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize(
    ("flipped", "message"),
    [(VALID, "is dropped"), (LINE, "loses its markers"), (1, "is altered")],
)
def test_one_wrong_beat_of_invalid_video_is_noticed(flipped, message, streamed):
    def tamper(trial, beats):
        clean_pixels = sum(len(frame.beats) for frame in trial.frames[trial.first_clean :])
        beats[pixels_in(beats)[-clean_pixels - 1]] ^= flipped
        return beats

    with pytest.raises(GuaranteeError, match=message):
        check_tampered(narrow_frame, streamed, Log.VIDEO_OUT, tamper)


def test_a_beat_too_many_is_noticed():
    def tamper(trial, beats):
        beats[-1] = VALID
        return beats

    with pytest.raises(GuaranteeError, match="extra pixels"):
        check_tampered(long_line, True, Log.VIDEO_OUT, tamper)


def test_the_stream_port_is_expected_to_cut_what_is_too_long():
    """Two lines of two: a stray beat, a long line, a short one, a line too many, a new frame."""
    flags = [LINE, FRAME, 0, 0, LINE, LINE, 0, LINE, FRAME]
    ticks, beats = through_stream(np.array(flags) | VALID, width=2, height=2)
    assert ticks.tolist() == [1, 2, 5, 8]
    assert (beats ^ VALID).tolist() == [FRAME, LINE, LINE, FRAME]


def test_the_campaign_reports_each_failure_with_its_seed(monkeypatch, capsys):
    cases = [Case(short_line, False), Case(unannounced_short_line, False)]
    monkeypatch.setattr(campaign, "_CASE_CYCLE", cases)
    assert main(["--runs", "1", "--seed", "2"]) == 0
    assert main(["--runs", "2", "--seed", "1"]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert lines[3].startswith("seed 1 (unannounced short line, parallel, chain): faults are")
    assert lines[-1].split() == ["all", "2", "1"]


def test_claimed_table_corruption_passes_without_sabotage():
    run_case(Case(claimed_table_corruption, streamed=False), seed=0, clean_frames=3)
