"""Video files, through FFmpeg's libraries."""

from collections.abc import Iterator
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video.reformatter import ColorRange, Colorspace, Interpolation, VideoReformatter

from ...golden_model.description.errors import InputError
from ...golden_model.description.formats import Ints
from ...golden_model.description.panel import Panel
from .fit import fitted_size, letterbox, require_size
from .length import stated_length

# Left to itself, FFmpeg plays a text file as a video and follows a playlist to wherever it leads.
_OPTIONS = {
    "protocol_whitelist": "file",
    "format_whitelist": "mov,matroska,yuv4mpegpipe,avi,mpegts,mpeg,mxf,asf,flv,ogg,ivf,h264,hevc",
}
_PICTURE_BRANDS = {"heic", "heix", "mif1", "avif"}
_HDR = {16: "PQ (SMPTE ST 2084)", 18: "HLG (ARIB STD-B67)"}  # by their numbers in ITU-T H.273
_UNSPECIFIED = 2
_EXACT = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


def count_frames(path: Path) -> int | None:
    """The number of frames that the file's header promises, if it does."""
    with _open(path) as container:
        stream = _video_stream(path, container)
        seconds = (container.duration or 0) / av.time_base
        return stream.frames or round(seconds * (stream.average_rate or 0)) or None


def read_video(path: Path, panel: Panel) -> Iterator[Ints]:
    """Every frame: in full-range RGB, upright, with square pixels, fitted to the panel."""
    count, scaler = 0, VideoReformatter()
    with _open(path) as container:
        stream = _video_stream(path, container)
        try:
            for frame in _decode(path, container, stream):
                _require_sdr(path, frame)
                require_size(f"{path}: frame {count + 1}", frame.width, frame.height)
                yield _convert(frame, float(stream.sample_aspect_ratio or 1), scaler, panel)
                count += 1
        except (av.FFmpegError, EOFError):
            hint = f"; --frames {count} runs the part before it" if count else ""
            raise InputError(f"{path}: frame {count + 1} is damaged or cut short{hint}") from None
    if not count:
        raise InputError(f"{path}: holds no frame that can be decoded")


def decode_deep_picture(path: Path, codec: str) -> Ints:
    """A PNG or TIFF file as 16-bit RGBA."""
    decoder = av.CodecContext.create(codec, "r")
    (frame,) = decoder.decode(av.Packet(path.read_bytes()))  # type: ignore[attr-defined]
    _require_sdr(path, frame)
    return frame.to_ndarray(format="rgba64le")


def _open(path: Path) -> InputContainer:
    try:
        return av.open(f"file:{path}", container_options=_OPTIONS, metadata_errors="replace")
    except av.FFmpegError:
        raise InputError(
            f"{path}: is damaged or cut short, or is neither a picture (PNG, JPEG, BMP, TIFF) "
            "nor a video (MP4, MKV, Y4M)"
        ) from None


def _video_stream(path: Path, container: InputContainer) -> av.VideoStream:
    # These are pictures in tiles, which would be taken for a video of their first tile.
    if container.metadata.get("major_brand") in _PICTURE_BRANDS:
        raise InputError(f"{path}: HEIF and AVIF pictures are not supported; save it as PNG")
    for stream in container.streams.video:
        if not stream.disposition & Disposition.attached_pic:
            if stream.codec_context is None:
                raise InputError(f"{path}: its video codec is not supported; convert it to H.264")
            require_size(path, stream.width, stream.height)
            return stream
    raise InputError(f"{path}: holds no video")


def _decode(
    path: Path, container: InputContainer, stream: av.VideoStream
) -> Iterator[av.VideoFrame]:
    """The stream's frames. Raises EOFError at damage that FFmpeg would pass over in silence."""
    end = 0
    for packet in container.demux(stream):
        if packet.is_corrupt:
            raise EOFError
        end = max(end, (packet.pos or 0) + packet.size)
        for frame in stream.decode(packet):
            if frame.is_corrupt:
                raise EOFError
            yield frame
    kind, length = container.format.name.partition(",")[0], path.stat().st_size
    if length < stated_length(path, kind) or (kind == "yuv4mpegpipe" and 0 < end < length):
        raise EOFError


def _require_sdr(path: Path, frame: av.VideoFrame) -> None:
    if transfer := _HDR.get(frame.color_trc):
        raise InputError(f"{path}: is HDR with the {transfer} curve; tone-map it to SDR first")


def _convert(frame: av.VideoFrame, aspect: float, scaler: VideoReformatter, panel: Panel) -> Ints:
    turns = round(frame.rotation / 90)
    order = -1 if turns % 2 else 1
    upright = (frame.width * aspect, frame.height)[::order]
    width, height = fitted_size(upright[0], upright[1], panel)[::order]
    layout, white = _rgb_layout(frame, panel)
    rgb = scaler.reformat(
        frame, width, height, layout, _matrix(frame), interpolation=_EXACT, dst_color_range="JPEG"
    )
    return letterbox(np.rot90(rgb.to_ndarray(), turns), white, panel)


def _matrix(frame: av.VideoFrame) -> Colorspace | None:
    """None for the frame's own. Without one, as players do: BT.709 for HD, BT.601 below it."""
    if frame.colorspace != _UNSPECIFIED or frame.format.is_rgb:
        return None
    return Colorspace.ITU709 if frame.width >= 1280 or frame.height > 576 else Colorspace.ITU601


def _rgb_layout(frame: av.VideoFrame, panel: Panel) -> tuple[str, int]:
    """The pixel format to convert to, and the code that white gets in it."""
    if panel.lcd.bits == 8:
        return "rgb24", 255
    full_range = frame.format.is_rgb or frame.color_range == ColorRange.JPEG
    if full_range and frame.format.components[0].bits > 8:
        return "gbrp10le", 1023
    return "rgb48le", 255 << 8  # FFmpeg widens these by shifting, so white stays short of 65535
