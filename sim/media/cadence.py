"""Maps a video's timestamps to the panel's frames.

Each panel frame shows the latest picture that is due when the frame begins. At 60 Hz, a video of 24
pictures a second is therefore shown in a 3, 2, 3, 2 cadence, and a video that is faster than the
panel loses pictures. Under variable refresh, a frame also begins whenever a picture falls due.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from math import ceil, floor
from typing import NamedTuple, TypeVar

from ...spec.errors import InputError
from ...spec.formats import Ints
from ...spec.timing import FrameTime

_Item = TypeVar("_Item")

_TICK = 1.001e-3
"""The tolerance of a timestamp, in seconds. Matroska and FLV round theirs to milliseconds."""

_SAME_RATE = 0.005
"""Rates count as equal if they differ by less than this fraction, as 59.94 and 60 do."""

_ROUNDING = 1e-4
"""The share of a frame by which sums of times may be off."""


class Stamped(NamedTuple):
    """A picture with its timestamp and duration in seconds. Either may be missing or wrong."""

    picture: Ints
    time: float | None = None
    duration: float | None = None


class Span(NamedTuple):
    """A picture with its start and end on the screen, in seconds from the first picture."""

    picture: Ints
    start: float
    end: float


@dataclass(frozen=True)
class Clock:
    """The timing that a file states for the video as a whole, in seconds."""

    period: float
    """The interval between pictures at the video's nominal rate."""
    seconds: float | None = None
    """The video's length, if the file states it exactly. It sets the last picture's end."""
    longest_gap: float = 3600
    """A larger jump in the timestamps is treated as a splice instead of a pause."""


def spans(pictures: Iterable[Stamped], clock: Clock) -> Iterator[Span]:
    """Give each picture a start and an end. A picture lasts until the next one starts."""
    for (stamped, start), following in _with_next(_starts(pictures, clock)):
        end = start + _duration(stamped, clock)
        if isinstance(following, tuple):
            end = following[1]
        elif following is None and clock.seconds:
            # When frames are reordered, MP4 attaches their durations to the wrong pictures.
            remaining = clock.seconds - start
            end = start + (remaining if _TICK < remaining <= clock.longest_gap else clock.period)
        yield Span(stamped.picture, start, end)


def at_refresh(pictures: Iterable[Span], refresh: float) -> Iterator[Ints]:
    """Yield the panel's frames at `refresh` Hz. A repeated picture is the same array object."""
    shown = 0
    for picture, _, end in pictures:
        due = frames_within(end, refresh)
        yield from repeat(picture, due - shown)
        shown = due


def frames_within(seconds: float, refresh: float) -> int:
    """Return the number of panel frames that begin before `seconds`, which is at least 1."""
    return max(1, ceil((seconds - _TICK) * refresh))


class VariableRefresh:
    """A source that sends each picture as it falls due, to a panel of `lowest` to `highest` Hz."""

    def __init__(self, lowest: float, highest: float) -> None:
        self._shortest, self._longest = 1 / highest, 1 / lowest
        self.times: list[FrameTime] = []
        """The frames that `follow` has yielded."""

    def follow(self, pictures: Iterable[Span]) -> Iterator[Ints]:
        """Yield the panel's frames. A repeated picture is the same array object.

        A picture that falls due during the shortest frame waits, or is dropped if the next is due
        by then. One that has waited is shown for less time, so that delays do not add up.
        """
        now = 0.0
        for picture, _, end in pictures:
            if end - now <= _TICK and self.times:
                continue
            count, seconds = self._frames(end - now)
            now += count * seconds
            for time in repeat(FrameTime(1000 * seconds), count):
                self.times.append(time)
                yield picture

    def estimate(self, seconds: float, pictures: int) -> int:
        """Return the number of frames in a video whose pictures are evenly spaced."""
        return max(1, round(seconds / self._frames(seconds / pictures)[1]))

    def _frames(self, seconds: float) -> tuple[int, float]:
        """Return the number and the length of the equal frames that show a picture for `seconds`.

        A picture that outlasts the longest frame is repeated, in frames as near to the middle of
        the range as may be: low-frame-rate compensation. In a narrow range no number may fit, and
        the frames then last too long in all.
        """
        count = max(1, ceil(seconds / self._longest - _ROUNDING))
        if count > 1:
            middle = (self._shortest + self._longest) / 2
            most = max(count, floor(seconds / self._shortest + _ROUNDING))
            near = [min(max(count, floor(seconds / middle) + more), most) for more in (0, 1)]
            # Rounding settles a tie, such as 30 pictures a second make on 48 to 144 Hz.
            count = min(near, key=lambda count: round(abs(seconds / count - middle), 7))
        return count, min(max(seconds / count, self._shortest), self._longest)


class RateMeter:
    """Measures a video's own picture rate while its pictures are shown one per panel frame."""

    def __init__(self) -> None:
        self._pictures, self._seconds = 0, 0.0

    def follow(self, pictures: Iterable[Span]) -> Iterator[Ints]:
        for picture, _, end in pictures:
            self._pictures, self._seconds = self._pictures + 1, end
            yield picture

    def other_than(self, refresh: float) -> float | None:
        """Return the mean picture rate so far, or None if it matches `refresh`."""
        slip = abs(self._seconds - self._pictures / refresh)
        differs = self._seconds and slip > max(_SAME_RATE * self._seconds, _TICK)
        return self._pictures / self._seconds if differs else None


def _starts(pictures: Iterable[Stamped], clock: Clock) -> Iterator[tuple[Stamped, float]]:
    """Yield start times that never decrease.

    A picture without a valid timestamp starts when the previous one ends.
    """
    start = duration = origin = 0.0
    last: float | None = None
    for stamped, following in _with_next(pictures):
        time, after = stamped.time, following.time if isinstance(following, Stamped) else None
        if time is None or _is_stray(last, time, after):
            start += duration
        else:
            if last is None or not 0 < time - last <= clock.longest_gap:
                origin = time - (start + duration)
            # Rounded timestamps would make the cadence stutter where they cross a frame's start.
            regular = duration > 0 and abs(time - origin - start - clock.period) <= _TICK
            start = start + clock.period if regular else max(start, time - origin)
            last = time
        duration = _duration(stamped, clock)
        yield stamped, start


def _is_stray(before: float | None, time: float, after: float | None) -> bool:
    """Whether `time` repeats the previous timestamp, or is out of order between good ones."""
    if before is None or after is None:
        return time == before
    return time == before or (before < after and not before < time <= after)


def _duration(stamped: Stamped, clock: Clock) -> float:
    stated = stamped.duration or 0
    usual = not 0 < stated <= clock.longest_gap or abs(stated - clock.period) <= _TICK
    return clock.period if usual else stated


def _with_next(items: Iterable[_Item]) -> Iterator[tuple[_Item, _Item | InputError | None]]:
    """Yield each item with the next one, or with None at the end.

    If reading the next item fails, the error takes its place, and is raised only when the caller
    asks for that item.
    """
    held: list[_Item] = []
    try:
        for item in items:
            if held:
                yield held.pop(), item
            held.append(item)
    except InputError as error:
        yield from ((item, error) for item in held)
        raise
    yield from ((item, None) for item in held)
