"""Playing stills and clips through an engine."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import repeat
from typing import NoReturn

from tqdm import tqdm

from ...golden_model.core import Model, Shown
from ...spec.errors import InputError
from ...spec.formats import Ints
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import MODES
from ..lib.background import read_ahead
from ..media import Source
from .engines import Engine


def play(engine: Engine, source: Source) -> Iterator[tuple[Ints, Shown]]:
    """Every input frame with what is shown of it, under a progress bar if there is a terminal."""
    steps = _steps(engine, source)
    return iter(tqdm(steps, total=source.length, unit=" frames", leave=False, disable=None))


def progress(title: str, unit: str, total: int | None = None) -> "tqdm[NoReturn]":
    """A progress bar, or without `total` a counter. It is shown only on a terminal."""
    return tqdm(desc=title, total=total, unit=f" {unit}", leave=False, disable=None)


def _steps(engine: Engine, source: Source) -> Iterator[tuple[Ints, Shown]]:
    frames = read_ahead(source.frames)
    pairs = _with_next(frames) if engine.panel.video.look_ahead else zip(frames, repeat(None))
    for index, (frame, ahead) in enumerate(pairs):
        time = source.time(index)
        yield frame, engine.step(frame, ahead, ms=time.ms if time else None)


def _with_next(frames: Iterator[Ints]) -> Iterator[tuple[Ints, Ints | None]]:
    frame = next(frames)
    for ahead in frames:
        yield frame, ahead
        frame = ahead
    yield frame, None


def in_each_mode(panel: Panel) -> dict[str, Panel]:
    """The panel in every `dimming.mode` that it can be built with."""
    variants = {}
    for mode in MODES:
        with suppress(InputError):
            dimming = replace(panel.dimming, mode=mode, also=())
            variants[mode] = Model(replace(panel, dimming=dimming)).panel
    return variants
