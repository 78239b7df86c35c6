import struct
import zlib

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ExifTags, Image

from zonelight.golden_model.description.errors import InputError
from zonelight.golden_model.description.panel import load_panel
from zonelight.sim.media import open_source

NOISE = np.random.default_rng(0).integers(0, 256, (24, 40, 3), np.uint8)
DEEP = np.random.default_rng(1).integers(0, 1 << 16, (24, 40, 3), np.uint16)


def read(path, bits=8):
    panel = load_panel("small", {"panel.width": 40, "panel.height": 24, "panel.bits": bits})
    return next(open_source(str(path), panel).frames)


def saved(path, image, **options):
    image.save(path, **options)
    return path


def png(path, width, height, rows=b"", **chunks):
    """A 16-bit colour PNG, which Pillow cannot write."""
    header = struct.pack(">IIBBBBB", width, height, 16, 2, 0, 0, 0)
    content = b"\x89PNG\r\n\x1a\n"
    for name, data in {"IHDR": header, **chunks, "IDAT": zlib.compress(rows), "IEND": b""}.items():
        chunk = name.encode() + data
        content += struct.pack(">I", len(data)) + chunk + struct.pack(">I", zlib.crc32(chunk))
    path.write_bytes(content)
    return path


def deep_png(path, **chunks):
    return png(
        path, 40, 24, b"".join(b"\0" + row.tobytes() for row in DEEP.astype(">u2")), **chunks
    )


@pytest.mark.parametrize("name", ["a.png", "A.BMP", "größe 写真.tiff", "a.ppm"])
def test_a_picture_of_the_panels_size_is_untouched(tmp_path, name):
    assert (read(saved(tmp_path / name, Image.fromarray(NOISE))) == NOISE).all()


def test_the_content_decides_and_not_the_extension(tmp_path):
    assert (read(saved(tmp_path / "a.mp4", Image.fromarray(NOISE), format="PNG")) == NOISE).all()


@pytest.mark.parametrize(
    ("name", "mode", "colour", "expected"),
    [
        ("a.png", "1", 1, (255, 255, 255)),
        ("a.jpg", "L", 90, (90, 90, 90)),
        ("a.png", "LA", (200, 51), (40, 40, 40)),
        ("a.png", "P", (10, 20, 30), (10, 20, 30)),
        ("a.png", "RGBA", (255, 100, 0, 102), (102, 40, 0)),
        ("a.png", "I;16", 257 * 90, (90, 90, 90)),
        ("a.pgm", "I;16", 257 * 90, (90, 90, 90)),
        ("a.tif", "I;16B", 257 * 90, (90, 90, 90)),
        ("a.tif", "F", 0.2, (51, 51, 51)),
        ("a.jpg", "CMYK", (0, 255, 255, 0), (255, 0, 0)),
        ("a.tif", "CMYK", (255, 0, 0, 51), (0, 204, 204)),
    ],
)
def test_colour_modes(tmp_path, name, mode, colour, expected):
    assert (read(saved(tmp_path / name, Image.new(mode, (40, 24), colour))) == expected).all()


def test_a_transparent_palette_entry_is_black(tmp_path):
    assert not read(saved(tmp_path / "a.png", Image.new("P", (4, 4), "red"), transparency=0)).any()


def test_a_ten_bit_panel_gets_ten_bits(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", DEEP)
    for path in (tmp_path / "a.tif", deep_png(tmp_path / "a.png")):
        assert abs(read(path, bits=10) - DEEP / 65535 * 1023).max() < 0.501
    assert (read(saved(tmp_path / "b.png", Image.new("L", (40, 24), 255)), bits=10) == 1023).all()


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.jpg"])
def test_exif_rotation_is_applied(tmp_path, name):
    upright = np.zeros((24, 40), np.uint8)
    upright[:8, :16] = 255
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    path = saved(tmp_path / name, Image.fromarray(np.rot90(upright)), exif=exif)
    assert (read(path)[..., 0] == upright).all()


def test_exif_rotation_is_applied_at_sixteen_bits(tmp_path):
    orientation = (ExifTags.Base.Orientation, "H", 1, 6)
    tifffile.imwrite(tmp_path / "a.tif", np.rot90(NOISE * np.uint16(257)), extratags=[orientation])
    assert (read(tmp_path / "a.tif") == NOISE).all()


@pytest.mark.parametrize(
    ("size", "lit"),
    [((1, 1), np.s_[:, 8:32]), ((333, 101), np.s_[6:18]), ((3, 999), np.s_[:, 19])],
)
def test_other_sizes_are_scaled_and_letterboxed(tmp_path, size, lit):
    expected = np.zeros((24, 40, 3))
    expected[lit] = 200
    assert (read(saved(tmp_path / "a.png", Image.new("L", size, 200))) == expected).all()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: png(path, 12000, 12000), "12000 x 12000 is over the limit of 134 million"),
        (lambda path: png(path, 60000, 60000), "is over the limit of 134 million"),
        (lambda path: deep_png(path, cICP=bytes([9, 16, 0, 1])), "is HDR with the PQ"),
        (lambda path: path.write_bytes(deep_png(path).read_bytes()[:999]), "cut short"),
        (lambda path: Image.new("F", (4, 4), 7).save(path, "TIFF"), "outside 0 to 1"),
        (lambda path: Image.new("RGB", (64, 64)).save(path, "AVIF"), "AVIF pictures are not"),
        (lambda path: path.touch(), "is empty"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, make, cause):
    make(tmp_path / "bad.png")
    with pytest.raises(InputError, match=f"bad.png: .*{cause}"):
        read(tmp_path / "bad.png")


@settings(max_examples=60)
@given(st.sampled_from(["png", "jpg", "bmp", "tif"]), st.integers(0, 200), st.binary(max_size=3))
def test_a_damaged_picture_is_read_or_refused(tmp_path_factory, suffix, place, junk):
    path = saved(tmp_path_factory.getbasetemp() / f"damaged.{suffix}", Image.fromarray(NOISE))
    content = path.read_bytes()
    path.write_bytes(content[:place] + junk + content[place + 2 :])
    try:
        assert read(path).shape == NOISE.shape
    except InputError as error:
        assert str(error).startswith(str(path))
