"""What a report shows of one frame. A second process may do this work, so it imports little."""

from dataclasses import dataclass

from ...spec.formats import Floats
from ...spec.panel import Panel
from ..engine.settling import Held, hold
from ..score.metrics import Score
from ..score.viewing import Luminance, Seen
from . import views
from .pictures import Lit, lit, uri

_LARGE, SMALL = 960, 384
"""Pixels along a picture. Both divide the common panels evenly."""


@dataclass(frozen=True)
class Look:
    """One frame as it is seen. The pictures are data URIs."""

    score: Score
    light: Lit
    leds: str = ""


@dataclass(frozen=True)
class Sample:
    """A frame of the player."""

    index: int
    input: str
    look: Look


@dataclass(frozen=True)
class Mode:
    """One frame held still in one mode."""

    look: Look
    frames: int
    warning: str | None


@dataclass(frozen=True)
class Detail:
    """One frame at every step from input to viewer."""

    index: int
    input: str
    field: str
    codes: str
    dimmed: Look
    undimmed: Look
    luminance: Luminance | None
    undimmed_luminance: Luminance | None
    modes: dict[str, Mode]


def sample_of(index: int, seen: Seen) -> Sample:
    return Sample(index, _input(seen), _look(seen, SMALL))


def detail_of(index: int, seen: Seen) -> Detail:
    """But for its modes."""
    viewer, panel, frame = seen.viewer, seen.viewer.panel, seen.frame
    plain, field = viewer.undimmed.light(frame), viewer.optics.field(seen.shown.duty)
    small = views.size_within(panel, SMALL)
    return Detail(
        index,
        input=_input(seen),
        field=uri(views.plain(views.resized(field, small))),
        codes=uri(views.codes(seen.shown.pixels, panel.output_bits, small)),
        dimmed=_look(seen, _LARGE),
        undimmed=Look(viewer.undimmed.score(frame), _lit(plain, panel, _LARGE)),
        luminance=viewer.luminance(frame, seen.light),
        undimmed_luminance=viewer.luminance(frame, plain),
        modes={},
    )


def mode_of(panel: Panel, held: Held | None, seen: Seen) -> Mode:
    held = held or hold(panel, seen.frame)
    look = _look(seen.viewer.see(seen.frame, held.shown), SMALL)
    return Mode(look, len(held.power), held.warning)


def _look(seen: Seen, longest: int) -> Look:
    panel = seen.viewer.panel
    leds = uri(views.led_map(seen.shown.duty, views.size_within(panel, SMALL)), "png")
    return Look(seen.score, _lit(seen.light, panel, longest), leds)


def _lit(light: Floats, panel: Panel, longest: int) -> Lit:
    return lit(views.resized(light, views.size_within(panel, longest)), panel)


def _input(seen: Seen) -> str:
    """Codes that the panel converts would look washed out, so they are shown as light."""
    panel = seen.viewer.panel
    size = views.size_within(panel, SMALL)
    if not panel.converts:
        return uri(views.codes(seen.frame, panel.lcd.bits, size))
    return uri(views.seen(seen.viewer.optics.target(seen.frame), panel, size=size))
