"""Real and made-up media files, and a small panel to show them on."""

from importlib.util import find_spec
from pathlib import Path

import av
import numpy as np

from zonelight.golden_model.description.panel import load_panel

TINY = load_panel("small", {"panel.width": 96, "panel.height": 64})
TINY_OPTIONS = ("--panel", "small", "--set", "panel.width=96", "--set", "panel.height=64")


def shipped(package, name):
    """A file inside an installed package, which is not imported."""
    return Path(find_spec(package).origin).parent / name


def encode(path, frames, codec="libx264", rotation=0, aspect=None, options=None, **tags):
    """Write `av.VideoFrame`s, losslessly. `tags` are colour attributes of the stream."""
    with av.open(str(path), "w", options=options) as file:
        stream = file.add_stream(codec, rate=25, options={"qp": "0"} if "264" in codec else {})
        stream.width, stream.height = frames[0].width, frames[0].height
        stream.pix_fmt = frames[0].format.name
        if rotation:
            stream.set_display_rotation(rotation)
        if aspect:
            stream.codec_context.sample_aspect_ratio = aspect
        for name, value in tags.items():
            setattr(stream.codec_context, name, value)
        for number, frame in enumerate(frames):
            frame.pts = number
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    return path


def yuv(luma, cb=128, cr=128, layout="yuv420p", size=(64, 32)):
    """A frame from the codes of its planes: numbers, or arrays of each plane's size."""
    frame = av.VideoFrame(*size, layout)
    for plane, codes in zip(frame.planes, (luma, cb, cr), strict=True):
        samples = np.frombuffer(plane, "<u2" if "10" in layout else "u1")
        samples.reshape(plane.height, -1)[:, : plane.width] = codes
    return frame
