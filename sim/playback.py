"""Playing stills and clips through an engine."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, repeat

import numpy as np
from tqdm import tqdm

from ..golden_model.core import Model, Shown
from ..golden_model.description.errors import InputError
from ..golden_model.description.formats import Ints
from ..golden_model.description.panel import Panel
from ..golden_model.description.panel.dimming import MODES
from .engines import Engine
from .media import Source

SETTLED_STEP = 1e-3
SETTLED_FRAMES = 4
"""A backlight has settled when no duty has moved by over SETTLED_STEP this many times in a row."""

MAX_SETTLING = 64
"""Frames after which a still ends in any case."""


def play(engine: Engine, source: Source) -> Iterator[tuple[Ints, Shown]]:
    """Every input frame with what is shown of it, under a progress bar if there is a terminal."""
    steps = _steps(engine, source)
    return iter(tqdm(steps, total=source.length, unit=" frames", leave=False, disable=None))


def _steps(engine: Engine, source: Source) -> Iterator[tuple[Ints, Shown]]:
    if source.still and source.length is None:
        frame = next(source.frames)
        yield from zip(repeat(frame), settling(engine, frame))
    elif engine.panel.video.look_ahead:
        frame = next(source.frames)
        for ahead in source.frames:
            yield frame, engine.step(frame, ahead)
            frame = ahead
        yield frame, engine.step(frame)
    else:
        yield from ((frame, engine.step(frame)) for frame in source.frames)


def settling(engine: Engine, frame: Ints) -> Iterator[Shown]:
    """The same picture again and again, until the backlight has settled."""
    duties: deque[np.ndarray] = deque(maxlen=SETTLED_FRAMES + 1)
    for shown in islice(map(engine.step, repeat(frame)), MAX_SETTLING):
        yield shown
        duties.append(shown.duty)
        if len(duties) == duties.maxlen and abs(np.diff(duties, axis=0)).max() <= SETTLED_STEP:
            return


def settled(engine: Engine, frame: Ints) -> Shown:
    return deque(settling(engine, frame), maxlen=1)[0]


def in_each_mode(panel: Panel) -> dict[str, Panel]:
    """The panel in every `dimming.mode` that it can be built with."""
    variants = {}
    for mode in MODES:
        with suppress(InputError):
            dimming = replace(panel.dimming, mode=mode, also=())
            variants[mode] = Model(replace(panel, dimming=dimming)).panel
    return variants
