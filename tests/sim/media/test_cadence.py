"""Timestamps to the panel's frames: worked by hand, and from files of each kind."""

from fractions import Fraction
from itertools import groupby

import numpy as np
import pytest
from PIL import Image

from support.media import TINY, recording
from zonelight import InputError
from zonelight.sim.media import open_source
from zonelight.sim.media.cadence import Clock, Stamped, VariableRefresh, at_refresh, spans

PAUSES = [0, 17, 33, 2000, 2017, 2033, 2050, 5000]
"""A screen recording's milliseconds: it stores a picture only when the screen changes."""


def repeats(times, rate, refresh=60, **clock):
    """For how many frames each picture is shown."""
    pictures = [Stamped(n, time) for n, time in enumerate(times)]
    frames = list(at_refresh(spans(pictures, Clock(1 / rate, **clock)), refresh))
    assert frames == sorted(frames)
    return [frames.count(n) for n in range(len(times))]


def repeats_in(path, length=None):
    frames = list(open_source(str(path), TINY, length, 60).frames)
    return [len(list(run)) for _, run in groupby(frames, id)]


@pytest.mark.parametrize(
    ("rate", "refresh", "expected"),
    [
        (24, 60, [3, 2, 3, 2, 3, 2]),
        (25, 60, [3, 2, 3, 2, 2, 3]),
        (30, 60, [2] * 6),
        (60, 60, [1] * 6),
        (24, 144, [6] * 6),
        (120, 60, [1, 0, 1, 0, 1, 0]),
        (60, 50, [1, 1, 1, 1, 1, 0]),
    ],
)
def test_a_steady_rate_gives_the_usual_cadence(rate, refresh, expected):
    assert repeats([n / rate for n in range(6)], rate, refresh) == expected


def test_timestamps_rounded_to_milliseconds_do_not_stutter():
    """59.94 on 60 repeats one picture in a thousand, and drops none."""
    rate = 60000 / 1001
    shown = repeats([round(n / rate, 3) for n in range(3000)], rate)
    assert (min(shown), shown.count(2), sum(shown)) == (1, 3, 3003)


@pytest.mark.parametrize(
    "times",
    [
        [None] * 6,
        [5] * 6,
        [-0.2, -0.1, 0, 0.1, 0.2, 0.3],
        [None, None, 7.2, 7.3, None, 7.5],
        [0, 0.1, 0.1, 0.3, 0.4, 0.5],
        [9, 9.1, 0, 9.3, 9.4, 9.5],
        [0, 0.1, 500, 0.3, 0.4, 0.5],
        [9, 9.1, 9.2, 0, 0.1, 0.2],
        [0, 0.1, 0.2, 1e6, 1e6 + 0.1, 1e6 + 0.2],
    ],
    ids=["none", "equal", "negative", "some", "twice", "early", "late", "restart", "leap"],
)
def test_odd_timestamps_lose_no_picture_and_freeze_none(times):
    assert repeats(times, 10) == [6] * 6


@pytest.mark.parametrize(("seconds", "last"), [(None, 6), (3, 120), (0.5, 6), (1e9, 6)])
def test_the_last_picture_lasts_until_the_stated_end_if_that_is_sound(seconds, last):
    assert repeats([0, 1], 10, seconds=seconds) == [60, last]


def test_a_video_that_is_shorter_than_a_frame_has_one():
    assert repeats([0], 5000) == [1]


@pytest.mark.parametrize(
    ("name", "options"),
    [("a.mp4", {"bf": "0"}), ("a.mkv", {}), ("a.flv", {}), ("a.webm", {"codec": "libvpx"})],
)
def test_a_screen_recording_holds_each_picture_until_the_next(tmp_path, name, options):
    path = recording(tmp_path / name, PAUSES, last_ms=2000, **options)
    assert repeats_in(path) == [1, 1, 118, 1, 1, 1, 177, 120]
    assert repeats_in(path, 10) == [1, 1, 8]
    assert open_source(str(path), TINY, None, 60).length == 420


def test_reordered_frames_do_not_lend_their_durations_to_each_other(tmp_path):
    assert repeats_in(recording(tmp_path / "a.mp4", PAUSES)) == [1, 1, 118, 1, 1, 1, 177, 1]


@pytest.mark.parametrize("kind", ["mp4", "mkv", "ts", "avi", "h264"])
def test_film_is_pulled_down_whatever_holds_it(tmp_path, kind):
    path = recording(tmp_path / f"a.{kind}", range(8), rate=24, tick=24)
    assert repeats_in(path) == [3, 2] * 4


def test_a_joint_in_a_transport_stream_is_no_pause(tmp_path):
    path = recording(tmp_path / "a.ts", [*range(8), *range(3000, 3008)], rate=30, tick=30, bf="0")
    assert repeats_in(path) == [2] * 16


def pages(path, **options):
    first, *rest = (Image.new("RGB", (96, 64), (level,) * 3) for level in (40, 200, 90, 150))
    first.save(path, save_all=True, append_images=rest, **options)
    return path


@pytest.mark.parametrize("kind", ["gif", "png", "webp"])
def test_an_animation_plays_as_in_a_browser(tmp_path, kind):
    path = pages(tmp_path / f"a.{kind}", duration=[50, 1000, 10, 200])
    assert repeats_in(path) == [3, 60, 6, 12]
    assert open_source(str(path), TINY, None, 60).length == 81


def test_pages_folders_and_scenes_have_no_times(tmp_path):
    stack = pages(tmp_path / "a.tif")
    pages(tmp_path / "b.gif", duration=500)
    assert repeats_in(stack) == [1] * 4
    assert repeats_in(tmp_path) == [1] * 2
    assert repeats_in("cursor", 3) == [1] * 3


@pytest.mark.parametrize(
    ("times", "rate", "tick", "found"),
    [
        (range(8), 24, 24, "24"),
        (PAUSES, 60, 1000, "1.595"),
        (range(8), 60, 60, None),
        (range(0, 80080, 1001), Fraction(60000, 1001), 60000, None),
    ],
)
def test_without_real_time_another_rate_gets_a_note(tmp_path, times, rate, tick, found):
    path = recording(tmp_path / "a.mp4", times, levels=[99] * len(times), rate=rate, tick=tick)
    source = open_source(str(path), TINY)
    assert len(list(source.frames)) == len(times)
    expected = [f"a.mp4: has {found} pictures a second, and the panel 60 frames"] if found else []
    assert [note.partition(";")[0] for note in source.notes()] == expected


def test_a_damaged_video_names_the_panels_frames_that_can_be_run(tmp_path):
    path = recording(tmp_path / "a.y4m", range(8), codec="rawvideo", rate=30, tick=30)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 16])
    with pytest.raises(InputError, match="frame 5 is damaged or cut short; --frames 8 runs"):
        repeats_in(path)
    assert repeats_in(path, 8) == [2] * 4


def followed(times, rate, lowest=48, highest=144):
    """Each frame's picture, and its length in ms, on a panel with a range."""
    source, pictures = VariableRefresh(lowest, highest), [Stamped(*it) for it in enumerate(times)]
    frames = list(source.follow(spans(pictures, Clock(1 / rate))))
    return np.array(frames), np.array([time.ms for time in source.times])


@pytest.mark.parametrize(
    ("rate", "highest", "count"),
    [
        *[(rate, 144, 1) for rate in (144, 100, 48)],
        *[(47, 144, 2), (30, 144, 2), (25, 144, 3), (24, 144, 3), (1, 144, 72)],
        *[(24, 60, 2), (30, 60, 2)],
    ],
)
def test_a_range_shows_a_picture_once_or_in_equal_frames_near_its_middle(rate, highest, count):
    frames, lengths = followed(np.round(np.arange(20) / rate, 3), rate, highest=highest)
    assert list(frames) == list(np.repeat(range(20), count))
    assert lengths == pytest.approx(1000 / rate / count)


def test_a_picture_that_is_too_soon_waits_and_the_next_is_on_time():
    frames, lengths = followed([0, 0.004, 0.020, 0.022, 0.024, 0.040], 100)
    assert list(frames) == [0, 1, 2, 4, 5]
    assert lengths == pytest.approx([6.944, 13.056, 6.944, 13.056, 10], abs=1e-3)


@pytest.mark.parametrize("highest", [144, 60])
@pytest.mark.parametrize("gaps_ms", [(2, 8), (2, 40), (21, 30), (5, 300)])
def test_any_timestamps_give_frames_in_the_range_that_do_not_drift(gaps_ms, highest):
    due = np.cumsum([0, *np.random.default_rng(0).uniform(*gaps_ms, 2000)])
    frames, lengths = followed(due / 1000, 1, highest=highest)
    assert 1000 / highest - 1e-9 < lengths.min() <= lengths.max() < 1000 / 48 + 1e-9
    shown, first = np.unique(frames, return_index=True)
    late = np.cumsum([0, *lengths])[first] - due[shown]
    assert -1.01 < late.min() <= late.max() < 1000 / highest
