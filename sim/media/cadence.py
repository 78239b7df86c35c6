"""When each picture of a video is due, and for how many frames a panel shows it.

Each frame of the panel shows the latest picture that is due when the frame begins. So 24 pictures
a second are shown 3, 2, 3, 2 times at 60 Hz, and a faster video loses pictures.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import repeat
from math import ceil
from typing import NamedTuple, TypeVar

from ...spec.errors import InputError
from ...spec.formats import Ints

_Item = TypeVar("_Item")

_TICK = 1.001e-3
"""Seconds by which a timestamp may be off. Matroska and FLV round theirs to milliseconds."""

_SAME_RATE = 0.005
"""Rates that differ by less than this share, as 59.94 and 60 do, count as the same."""


class Stamped(NamedTuple):
    """A picture with what its file says of it, in seconds. Either figure may be absent or wrong."""

    picture: Ints
    time: float | None = None
    duration: float | None = None


class Span(NamedTuple):
    """A picture and its time on the screen, in seconds from the first picture."""

    picture: Ints
    start: float
    end: float


@dataclass(frozen=True)
class Clock:
    """What a file says of time as a whole, in seconds."""

    period: float
    """Between two pictures at its usual rate."""
    seconds: float | None = None
    """Its length, if it states one exactly. That ends the last picture."""
    longest_gap: float = 3600
    """A timestamp that leaps further is a break in the recording, and no pause."""


def spans(pictures: Iterable[Stamped], clock: Clock) -> Iterator[Span]:
    """Each picture lasts until the next starts."""
    for (stamped, start), following in _with_next(_starts(pictures, clock)):
        end = start + _duration(stamped, clock)
        if isinstance(following, tuple):
            end = following[1]
        elif following is None and clock.seconds:
            # With reordered frames, MP4's durations belong to other pictures than their own.
            rest = clock.seconds - start
            end = start + (rest if _TICK < rest <= clock.longest_gap else clock.period)
        yield Span(stamped.picture, start, end)


def at_refresh(pictures: Iterable[Span], refresh: float) -> Iterator[Ints]:
    """The panel's frames. Repeats of a picture are the same array."""
    shown = 0
    for picture, _, end in pictures:
        due = frames_within(end, refresh)
        yield from repeat(picture, due - shown)
        shown = due


def frames_within(seconds: float, refresh: float) -> int:
    """How many frames begin before that time. The first always does."""
    return max(1, ceil((seconds - _TICK) * refresh))


class Pace:
    """Measures the rate of pictures that are shown one to a frame."""

    def __init__(self) -> None:
        self._pictures, self._seconds = 0, 0.0

    def follow(self, pictures: Iterable[Span]) -> Iterator[Ints]:
        for picture, _, end in pictures:
            self._pictures, self._seconds = self._pictures + 1, end
            yield picture

    def other_than(self, refresh: float) -> float | None:
        """The mean rate so far, if it is not the panel's."""
        slip = abs(self._seconds - self._pictures / refresh)
        differs = self._seconds and slip > max(_SAME_RATE * self._seconds, _TICK)
        return self._pictures / self._seconds if differs else None


def _starts(pictures: Iterable[Stamped], clock: Clock) -> Iterator[tuple[Stamped, float]]:
    """Times that never fall. A picture with no sound timestamp follows the one before it."""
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
    """It repeats the timestamp before, or is out of order between two that are in order."""
    if before is None or after is None:
        return time == before
    return time == before or (before < after and not before < time <= after)


def _duration(stamped: Stamped, clock: Clock) -> float:
    own = stamped.duration or 0
    usual = not 0 < own <= clock.longest_gap or abs(own - clock.period) <= _TICK
    return clock.period if usual else own


def _with_next(items: Iterable[_Item]) -> Iterator[tuple[_Item, _Item | InputError | None]]:
    """An error takes the next item's place, and is raised only when that item is asked for."""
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
