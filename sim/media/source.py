"""Opens the input that the user names (a file, a folder or a scene) as a stream of frames."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice, repeat
from pathlib import Path
from typing import NamedTuple, TypeVar

from ...spec.errors import InputError
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.spelling import suggestion
from ...spec.timing import FrameTime, nominal_timing
from .cadence import Clock, RateMeter, Stamped, VariableRefresh, at_refresh, frames_within, spans
from .picture import SUFFIXES, UNTIMED_S, count_pictures, durations, is_animation, read_pictures
from .scenes import SCENES, Scene, find_scene
from .target import Target
from .video import CutShortError, Header, read_video, video_header

_Item = TypeVar("_Item")
_GREYS = [f"grey-{level}" for level in range(256)]


@dataclass(frozen=True)
class Source:
    """A stream of panel frames, which are decoded one at a time on demand."""

    frames: Iterator[Ints]
    length: int | None
    """The number of frames, if it is known in advance."""
    still: bool = False
    """Whether all the frames are the same. A still without a length never ends."""
    rate: float | None = None
    """Frames per second, if the file states a rate or is played in real time."""
    real_time: bool = False
    """Whether the input is played by its timestamps. `rate` is then the panel's highest."""
    notes: Callable[[], list[str]] = list
    """Returns notes for the user on how the frames so far were converted and timed."""
    times: Sequence[FrameTime] | None = None
    """How each frame arrives, unless all do as the panel's own. It may grow as they are decoded."""
    estimated: bool = False
    """Whether `length` is only what a video's header says, which may be wrong."""

    def time(self, index: int) -> FrameTime | None:
        """How a frame that has been decoded arrives. None stands for the panel's own timing."""
        return None if self.times is None else self.times[index]

    def lengths(self, frames: int) -> list[float] | None:
        """The lengths in ms of the first `frames` frames, if the input is played against time."""
        if self.times is not None:
            return [time.ms for time in self.times[:frames]]
        return [1000 / self.rate] * frames if self.real_time and self.rate else None


class _Timed(NamedTuple):
    """An input whose pictures have times: a video or an animation."""

    pictures: Iterator[Stamped]
    header: Header


def open_source(
    name: str,
    panel: Panel,
    length: int | None = None,
    refresh: float | None = None,
    *,
    counts_pictures: bool = False,
    colours: str | None = None,
    lowest: float | None = None,
    retimed: bool = False,
) -> Source:
    """Open a file, a folder or a built-in scene.

    If names clash, a file takes priority over a scene, and a scene over a folder. With `length`, a
    still or a scene lasts that many frames, and a clip lasts at most that many.

    With `refresh`, a video or an animation is played by its timestamps at that frame rate. `length`
    then counts panel frames, or with `counts_pictures`, the file's own pictures. With `lowest`
    too, the frame rate follows the video, between that and `refresh`.

    `retimed` says that the caller will give the frames lengths, so a video's rate needs no note.

    `colours`, a key of `NAMED_COLOURS`, states the files' colour space and overrules their tags.
    """
    path, exists = Path(name), os.access(name, os.F_OK)
    if not (exists and path.is_file()) and (scene := find_scene(name)):
        unused = [
            f"{name}: is a scene, which is drawn in the video's colours whatever --colours says"
        ]
        return replace(scene_source(scene, panel, length), notes=lambda: unused if colours else [])
    if not exists:
        raise InputError(f"{name}: no such file, folder or scene; {_hint(name)}")
    target = Target(panel, colours)
    found = _read(path, target, length, timed=refresh is not None)
    if isinstance(found, Source):
        return replace(found, notes=lambda: target.notes)
    if refresh is None:
        source = _one_to_a_frame(path, found, target, length)
        return replace(source, notes=lambda: target.notes) if retimed else source
    source = _in_real_time(found, length, refresh, lowest, counts_pictures)
    return replace(source, rate=refresh, real_time=True, notes=lambda: target.notes, estimated=True)


def _in_real_time(
    video: _Timed, length: int | None, refresh: float, lowest: float | None, counts_pictures: bool
) -> Source:
    timeline, header = spans(video.pictures, video.header.clock), video.header
    if counts_pictures:
        timeline, length = islice(_with_hint(timeline), length), None
    seconds = None if counts_pictures else header.seconds
    if lowest is None:
        stated = frames_within(seconds, refresh) if seconds else None
        return _clip(_with_hint(at_refresh(timeline, refresh)), stated, length)
    variable = VariableRefresh(lowest, refresh)
    stated = variable.estimate(seconds, header.pictures) if seconds and header.pictures else None
    source = _clip(_with_hint(variable.follow(timeline)), stated, length)
    return replace(source, times=variable.times)


def _read(path: Path, target: Target, length: int | None, timed: bool) -> Source | _Timed:
    """Open a file or folder.

    With `timed`, an animation is first read through to find its length.
    """
    if path.is_dir():
        files = _pictures_in(path)
        return _clip((next(read_pictures(file, target)) for file in files), len(files), length)
    if not path.is_file():
        raise InputError(f"{path}: is a device or a pipe; save the input to a file first")
    pictures = count_pictures(path)
    if pictures > 1 and is_animation(path):
        stamped = map(Stamped, read_pictures(path, target), repeat(None), durations(path))
        seconds = sum(durations(path)) if timed else None
        return _Timed(stamped, Header(pictures, None, seconds, Clock(UNTIMED_S)))
    if pictures > 1:
        return _clip(read_pictures(path, target), pictures, length)
    if pictures:
        return still_source(next(read_pictures(path, target)), length)
    if not path.stat().st_size:
        raise InputError(f"{path}: is empty")
    return _Timed(read_video(path, target), video_header(path))


def _one_to_a_frame(path: Path, video: _Timed, target: Target, length: int | None) -> Source:
    """Show each picture for one frame, with a note if the video's rate is not the panel's."""
    rate_meter, header = RateMeter(), video.header

    def notes() -> list[str]:
        refresh = nominal_timing(target.panel).refresh
        if not (rate := rate_meter.other_than(refresh)):
            return target.notes
        return [
            *target.notes,
            f"{path.name}: has {rate:.4g} pictures a second, and the panel {refresh:.4g} frames; "
            "each picture was shown for one frame, and --real-time plays it as a viewer sees it",
        ]

    frames = _with_hint(rate_meter.follow(spans(video.pictures, header.clock)))
    source = _clip(frames, header.pictures, length)
    return replace(source, rate=header.rate, notes=notes, estimated=True)


def _with_hint(frames: Iterator[_Item]) -> Iterator[_Item]:
    """Pass frames through. If the video is damaged, say how to run the part before the damage."""
    shown = 0
    try:
        for frame in frames:
            yield frame
            shown += 1
    except CutShortError as error:
        hint = f"; --frames {shown} runs the part before it" if shown else ""
        raise InputError(f"{error}{hint}") from None


def scene_source(scene: Scene, panel: Panel, length: int | None = None) -> Source:
    if scene.length == 1:
        return still_source(scene.frame(panel), length)
    return _clip((scene.frame(panel, n) for n in count()), None, length or scene.length)


def still_source(frame: Ints, length: int | None) -> Source:
    return Source(islice(repeat(frame), length), length, still=True)


def _clip(frames: Iterator[Ints], available: int | None, wanted: int | None) -> Source:
    return Source(islice(frames, wanted), min(filter(None, (available, wanted)), default=None))


def _pictures_in(folder: Path) -> list[Path]:
    """List pictures in natural order (frame2, frame10), without hidden files such as `._*`."""
    try:
        named = [path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    files = [path for path in named if not path.name.startswith(".") and not path.is_dir()]
    if not files:
        raise InputError(f"{folder}: holds no pictures ({', '.join(sorted(SUFFIXES))})")

    def natural(path: Path) -> tuple[list[int | str], str]:
        parts = re.split(r"(\d+)", path.stem.casefold())
        return [int(part) if n % 2 else part for n, part in enumerate(parts)], path.name

    return sorted(files, key=natural)


def _hint(name: str) -> str:
    if meant := suggestion(name.replace("gray", "grey"), [*SCENES, *_GREYS]):
        return f"did you mean the scene {meant}?"
    return f"the scenes are {', '.join(SCENES)} and grey-0 to grey-255"
