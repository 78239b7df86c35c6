"""Pictures as the page holds them."""

import base64
import io
import zlib
from typing import Any, NamedTuple

from PIL import Image

from ...spec.formats import Floats
from ...spec.panel import Panel
from . import views
from .false_colour import false_colour

_OPTIONS: dict[str, dict[str, Any]] = {
    "jpeg": {"quality": 90, "subsampling": 0},
    "png": {"compress_type": zlib.Z_RLE},  # these have flat areas, which it packs much faster
}


class Lit(NamedTuple):
    """The same light in each of the page's views, as data URIs."""

    seen: str
    lifted: str
    false_colour: str
    """Empty unless the panel is HDR."""


def lit(light: Floats, panel: Panel) -> Lit:
    seen, lifted = (uri(views.seen(light, panel, lift)) for lift in (False, True))
    return Lit(seen, lifted, uri(false_colour(light, panel), "png") if panel.hdr else "")


def uri(image: Image.Image, kind: str = "jpeg") -> str:
    file = io.BytesIO()
    image.save(file, kind, **_OPTIONS[kind])
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
