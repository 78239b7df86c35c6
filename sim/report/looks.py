"""Renders the report's pictures of one frame.

The worker process may run these functions, so the module keeps its imports light.
"""

from dataclasses import dataclass

from ...spec.formats import Floats
from ...spec.panel import Panel
from ..engine.settling import Held, hold
from ..score.metrics import Score
from ..score.optics import adapted
from ..score.viewing import Luminance, ViewedFrame
from . import views
from .pictures import Lit, lit, uri

_LARGE, SMALL = 960, 384
"""The longer side of a picture, in pixels. Both sizes divide the common panels evenly."""


@dataclass(frozen=True)
class Rendering:
    """A frame's score, with pictures of its displayed light and its LEDs as data URIs."""

    score: Score
    light: Lit
    leds: str = ""


@dataclass(frozen=True)
class Sample:
    """One frame of the report's clip player."""

    index: int
    input: str
    look: Rendering


@dataclass(frozen=True)
class Mode:
    """The result of holding one frame still in one dimming mode until the backlight settles."""

    look: Rendering
    frames: int
    warning: str | None


@dataclass(frozen=True)
class Detail:
    """One frame at every step from the input to the screen, with and without dimming."""

    index: int
    input: str
    field: str
    codes: str
    dimmed: Rendering
    undimmed: Rendering
    luminance: Luminance | None
    undimmed_luminance: Luminance | None
    modes: dict[str, Mode]


def sample_of(index: int, seen: ViewedFrame) -> Sample:
    return Sample(index, _input(seen), _render(seen, SMALL))


def detail_of(index: int, seen: ViewedFrame) -> Detail:
    """Render a frame's `Detail`. The caller fills in its `modes`."""
    viewer, panel, frame = seen.viewer, seen.viewer.panel, seen.frame
    plain, small = seen.undimmed.light(frame), views.size_within(panel, SMALL)
    field = views.plain(views.resized(seen.field, small) / adapted(seen.brightness))
    codes = views.codes(seen.shown.pixels, panel.output_bits, small)
    return Detail(
        index,
        input=_input(seen),
        field=uri(views.boxed(views.framed(field, panel), panel)),
        codes=uri(views.framed(codes, panel)),
        dimmed=_render(seen, _LARGE),
        undimmed=Rendering(seen.undimmed.score(frame), _light_pictures(plain, seen, _LARGE)),
        luminance=viewer.luminance(frame, seen.light),
        undimmed_luminance=viewer.luminance(frame, plain),
        modes={},
    )


def mode_of(panel: Panel, held: Held | None, seen: ViewedFrame) -> Mode:
    """Render a frame in the mode of `panel`. `held` is the settled result, if already known."""
    held = held or hold(panel, seen.frame)
    look = _render(seen.viewer.see(seen.frame, held.shown), SMALL)
    return Mode(look, len(held.power), held.warning)


def _render(seen: ViewedFrame, longest: int) -> Rendering:
    panel, duty = seen.viewer.panel, seen.shown.duty / adapted(seen.brightness)
    leds = uri(views.led_map(duty, panel, views.size_within(panel, SMALL)), "png")
    return Rendering(seen.score, _light_pictures(seen.light, seen, longest), leds)


def _light_pictures(light: Floats, seen: ViewedFrame, longest: int) -> Lit:
    panel = seen.viewer.panel
    return lit(views.resized(light, views.size_within(panel, longest)), panel, seen.brightness)


def _input(seen: ViewedFrame) -> str:
    """Render the input. Codes that the panel converts would look washed out, so light is drawn."""
    panel = seen.viewer.panel
    size = views.size_within(panel, SMALL)
    if panel.converts:
        image = views.seen(seen.viewer.optics.target(seen.frame), panel, size=size)
    else:
        image = views.framed(views.codes(seen.frame, panel.lcd.bits, size), panel)
    return uri(views.boxed(image, panel))
