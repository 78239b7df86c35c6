"""Encodes pictures as data URIs, so that the report needs no other files."""

import base64
import io
import zlib
from typing import Any, NamedTuple

from PIL import Image

from ...spec.formats import Floats
from ...spec.panel import Panel
from ..score.optics import adapted
from . import views
from .false_colour import false_colour

_OPTIONS: dict[str, dict[str, Any]] = {
    "jpeg": {"quality": 90, "subsampling": 0},
    "png": {"compress_type": zlib.Z_RLE},  # much faster on these pictures' flat areas
}


class Lit(NamedTuple):
    """One picture of light in each of the report's three views, as data URIs."""

    seen: str
    lifted: str
    false_colour: str
    """The false-colour view, which is empty unless the panel is HDR."""


def lit(light: Floats, panel: Panel, brightness: float) -> Lit:
    """Draw light against the picture's own white. Only the false colours are absolute."""
    relative = light / adapted(brightness)
    seen, lifted = (uri(views.seen(relative, panel, lift)) for lift in (False, True))
    if not panel.hdr:
        return Lit(seen, lifted, "")
    return Lit(seen, lifted, uri(views.framed(false_colour(light, panel), panel), "png"))


def uri(image: Image.Image, kind: str = "jpeg") -> str:
    file = io.BytesIO()
    image.save(file, kind, **_OPTIONS[kind])
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
