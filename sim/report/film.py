"""Writes a run as a video that shows the display without and with dimming, side by side."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer
from av.video.reformatter import (
    ColorPrimaries,
    ColorRange,
    Colorspace,
    ColorTrc,
    Interpolation,
    VideoReformatter,
)
from PIL import Image

from ...spec.errors import InputError, ZonelightError
from ..lib.atomic import atomic_file
from ..score.optics import adapted
from ..score.viewing import ViewedFrame
from . import views
from .words import power

_LONGEST, _NARROWEST = 960, 320
"""Limits on each half, in pixels. A panel that is narrower than its caption is enlarged."""

# By default the encoder spends few bits on dark areas, which is where the two halves differ.
_QUALITY = {"crf": "14", "preset": "veryfast", "aq-mode": "3"}
_BT709 = 1
"""The number of the BT.709 colour matrix in ITU-T H.273."""

_TICKS = 90_000
"""The timestamps per second in a video whose frames differ in length, as is usual in MPEG."""


@contextmanager
def open_film(path: Path, rate: float | None) -> Iterator[Callable[..., None]]:
    """Yield a function `add(seen)` that appends a frame to an H.264 file of `rate` frames a second.

    Without a rate it is `add(seen, ms)`, and each frame lasts that long.
    """
    if path.suffix.lower() != ".mp4":
        raise InputError(f"{path}: a video is written as MP4; end its name with .mp4")
    scaler = VideoReformatter()
    try:
        with (
            atomic_file(path) as scratch,
            av.open(f"file:{scratch}", "w", "mp4", options={"movflags": "faststart"}) as file,
        ):
            stream = _add_stream(file, rate)
            codec = stream.codec_context
            codec.pix_fmt, codec.color_range, codec.colorspace = "yuv420p", ColorRange.MPEG, _BT709
            codec.color_primaries, codec.color_trc = ColorPrimaries.BT709, ColorTrc.BT709
            count, now, durations = 0, 0.0, dict[int | None, int]()

            def encode(frame: av.VideoFrame | None) -> None:
                for packet in stream.encode(frame):
                    packet.duration = durations.pop(packet.pts)
                    file.mux(packet)

            def add(seen: ViewedFrame, ms: float | None = None) -> None:
                nonlocal count, now
                picture = _side_by_side(seen, count)
                if not count:
                    codec.width, codec.height = picture.size
                frame = scaler.reformat(
                    av.VideoFrame.from_image(picture),
                    format="yuv420p",
                    dst_colorspace=Colorspace.ITU709,
                    dst_color_range=ColorRange.MPEG,
                    interpolation=Interpolation.BILINEAR | Interpolation.ACCURATE_RND,
                )
                start, count = round(now), count + 1
                now += ms * _TICKS / 1000 if ms else 1
                frame.pts, durations[start] = start, round(now) - start
                encode(frame)

            yield add
            encode(None)
    except av.FFmpegError as error:
        raise ZonelightError(f"{path}: cannot be written: {error.strerror}") from None


def _add_stream(file: OutputContainer, rate: float | None) -> av.VideoStream:
    if rate:
        return file.add_stream("h264", Fraction(rate).limit_denominator(1001), _QUALITY)
    # MP4 attaches the durations of reordered frames to the wrong pictures, so there are none.
    stream = file.add_stream("h264", options=_QUALITY | {"bf": "0"})
    stream.codec_context.time_base = Fraction(1, _TICKS)
    return stream


def _side_by_side(seen: ViewedFrame, index: int) -> Image.Image:
    panel, undimmed = seen.viewer.panel, seen.undimmed
    width, height = size = views.size_within(panel, _LONGEST)
    zoom = min(-(-_NARROWEST // width), _LONGEST // height)
    halves = {
        f"Without dimming: {power(panel, undimmed.power)}": undimmed.light(seen.frame),
        f"Frame {index}, dimmed: {power(panel, seen.power)}": seen.light,
    }
    pictures = {
        caption: views.seen(views.resized(light, size) / adapted(seen.brightness), panel).resize(
            (width * zoom, height * zoom), Image.Resampling.NEAREST
        )
        for caption, light in halves.items()
    }
    sheet = views.strip(pictures)
    return sheet.crop((0, 0, sheet.width & ~1, sheet.height & ~1))  # 4:2:0 needs even sides
