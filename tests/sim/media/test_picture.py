import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import ExifTags, Image

from support.media import flat_png, png, read_frames, saved
from support.media import read_picture as read
from zonelight.sim.media import open_source
from zonelight.spec.errors import InputError
from zonelight.spec.panel import load_panel

NOISE = np.random.default_rng(0).integers(0, 256, (24, 40, 3), np.uint8)
DEEP = np.random.default_rng(1).integers(0, 1 << 16, (24, 40, 3), np.uint16)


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


def test_every_kind_of_png_has_its_transparent_colour(tmp_path):
    kinds = [(bits, [1]) for bits in (1, 2, 4, 8)] + [(16, [40000]), (8, [9, 99, 199])]
    for bits, pixel in [*kinds, (16, [900, 20000, 40000])]:
        key, near = (struct.pack(f">{len(pixel)}H", pixel[0] - n, *pixel[1:]) for n in (0, 1))
        assert not read(flat_png(tmp_path / "a.png", pixel, bits, tRNS=key)).any(), bits
        opaque = read(flat_png(tmp_path / "a.png", pixel, bits, tRNS=near))
        assert abs(opaque - np.array(pixel) * 255 / (2**bits - 1)).max() <= 0.5, bits


@pytest.mark.parametrize("pixel", [[50000, 13107], [50000, 50000, 50000, 13107]])
def test_sixteen_bit_alpha_in_a_png(tmp_path, pixel):
    assert (read(flat_png(tmp_path / "a.png", pixel, 16), bits=10) == 156).all()


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("f4", 1)])
@pytest.mark.parametrize(
    ("photometric", "extra", "pixel", "expected"),
    [
        ("rgb", "unassalpha", (1, 0.6, 0, 0.2), (51, 31, 0)),
        ("rgb", "assocalpha", (0.2, 0.2, 0, 0.2), (51, 51, 0)),
        ("rgb", "unspecified", (1, 0.6, 0, 0.2), (255, 153, 0)),
        ("minisblack", "unassalpha", (0.6, 0.2), 31),
        ("minisblack", "assocalpha", (0.2, 0.4), 51),
        ("separated", "unassalpha", (1, 0, 0, 0, 0.2), (0, 51, 51)),
    ],
)
def test_alpha_in_a_tiff(tmp_path, dtype, white, photometric, extra, pixel, expected):
    pixels = np.full((24, 40, len(pixel)), np.multiply(pixel, white)).astype(dtype)
    tifffile.imwrite(tmp_path / "a.tif", pixels, photometric=photometric, extrasamples=[extra])
    assert (read(tmp_path / "a.tif") == expected).all()


@pytest.mark.parametrize("name", ["a.webp", "a.gif", "a.png", "a.tif"])
def test_what_is_transparent_leaves_no_trace_when_scaled(tmp_path, name):
    pixels = np.full((48, 80, 4), (255, 0, 0, 0), np.uint8)
    pixels[:, 41:] = (0, 255, 0, 255)
    frame = read(saved(tmp_path / name, Image.fromarray(pixels), lossless=True, exact=True))
    assert not frame[..., 0].any() and not frame[:, :18].any() and (frame[:, 23:, 1] == 255).all()


@pytest.mark.parametrize(("alpha", "code"), [(0, 16), (51, 60), (255, 235)])
def test_in_limited_range_what_is_behind_is_that_ranges_black(tmp_path, alpha, code):
    panel = load_panel("small", {"panel.width": 40, "panel.height": 24, "video.range": "limited"})
    path = flat_png(tmp_path / "a.png", (235, alpha))
    assert (next(open_source(str(path), panel).frames) == code).all()


@pytest.mark.parametrize("kind", ["P2", "P3", "P5", "P6"])
@pytest.mark.parametrize("white", [256, 1023, 4095, 65535])
def test_a_ppm_keeps_every_bit(tmp_path, kind, white):
    values = DEEP[..., : 3 if kind in ("P3", "P6") else 1].astype(int) * white // 65535
    text = " ".join(map(str, values.ravel())).encode()
    body = text if kind in ("P2", "P3") else values.astype(">u2").tobytes()
    (tmp_path / "a.ppm").write_bytes(f"{kind}\n# 9 9\n40 24\n{white}\n".encode() + body)
    assert abs(read(tmp_path / "a.ppm", bits=10) - values / white * 1023).max() < 0.501


@pytest.mark.parametrize(
    ("pixels", "options"),
    [
        (DEEP, {"compression": "lzw", "predictor": True, "byteorder": ">"}),
        (DEEP, {"tile": (16, 16), "bigtiff": True}),
        (DEEP.transpose(2, 0, 1), {"planarconfig": "separate", "photometric": "rgb"}),
        (DEEP * np.uint32(65537), {"photometric": "rgb"}),
        (DEEP / 65535, {"photometric": "rgb"}),
        (np.dstack([~DEEP, 0 * DEEP[..., 0]]), {"photometric": "separated"}),
    ],
)
def test_a_tiff_keeps_every_bit(tmp_path, pixels, options):
    tifffile.imwrite(tmp_path / "a.tif", pixels, **options)
    assert abs(read(tmp_path / "a.tif", bits=10) - DEEP / 65535 * 1023).max() < 0.501


def test_a_tiff_in_which_zero_is_white(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.full((24, 40), 13107, "u2"), photometric="miniswhite")
    assert (read(tmp_path / "a.tif") == 204).all()


def test_a_jpeg_of_twelve_bits(tmp_path):
    content = imagecodecs.jpeg8_encode(np.full((24, 40, 3), 2005, "u2"), 100, bitspersample=12)
    (tmp_path / "a.jpg").write_bytes(content)
    assert (read(tmp_path / "a.jpg", bits=10) == 501).all()
    (tmp_path / "a.jpg").write_bytes(content[:-9])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "a.jpg")


def test_every_page_and_every_frame_keeps_its_bits(tmp_path):
    stack = np.stack([DEEP, ~DEEP])
    tifffile.imwrite(tmp_path / "a.tif", stack, photometric="rgb")
    (tmp_path / "a.png").write_bytes(imagecodecs.apng_encode(stack))
    for name in ("a.tif", "a.png"):
        assert abs(read_frames(tmp_path / name, bits=10) - stack / 65535 * 1023).max() < 0.501


def test_a_deep_animation_that_restores_frames_is_refused(tmp_path):
    first, second = (Image.fromarray(plane) for plane in (DEEP[..., 0], DEEP[..., 1]))
    path = saved(tmp_path / "a.png", first, save_all=True, append_images=[second], disposal=[0, 2])
    with pytest.raises(InputError, match="frames that restore the one before"):
        read(path)


def test_a_stack_that_has_lost_pages_is_refused(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for _ in range(3):
            file.write(DEEP, metadata=None)
    (tmp_path / "a.tif").write_bytes((tmp_path / "a.tif").read_bytes()[: DEEP.nbytes + 200])
    with pytest.raises(InputError, match="cut short: page 2 is missing"):
        read(tmp_path / "a.tif")


STORED = {
    1: lambda upright: upright,
    2: np.fliplr,
    3: lambda upright: np.rot90(upright, 2),
    4: np.flipud,
    5: lambda upright: upright.swapaxes(0, 1),
    6: np.rot90,
    7: lambda upright: np.rot90(upright, 2).swapaxes(0, 1),
    8: lambda upright: np.rot90(upright, -1),
}


@pytest.mark.parametrize("orientation", STORED)
def test_every_orientation_in_every_format(tmp_path, orientation):
    upright = np.zeros((24, 40, 3), np.uint8)
    upright[:8, :16] = 255
    stored, exif = np.ascontiguousarray(STORED[orientation](upright)), Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    for name in ("a.png", "a.tif", "a.jpg", "a.webp"):
        saved(tmp_path / name, Image.fromarray(stored), exif=exif, lossless=True)
    saved(tmp_path / "lzw.tif", Image.fromarray(stored), exif=exif, compression="tiff_lzw")
    saved(tmp_path / "grey.tif", Image.fromarray(stored[..., 0]), exif=exif)
    deep = stored * np.uint16(257)
    saved(tmp_path / "deep.png", Image.fromarray(deep[..., 0]), exif=exif)
    tag = (ExifTags.Base.Orientation, "H", 1, orientation)
    tifffile.imwrite(tmp_path / "deep.tif", deep, extratags=[tag])
    for path in tmp_path.iterdir():
        assert (read(path) == upright).all(), path.name


@pytest.mark.parametrize(
    ("size", "lit"),
    [((1, 1), np.s_[:, 8:32]), ((333, 101), np.s_[6:18]), ((3, 999), np.s_[:, 19])],
)
def test_other_sizes_are_scaled_and_letterboxed(tmp_path, size, lit):
    expected = np.zeros((24, 40, 3))
    expected[lit] = 200
    assert (read(saved(tmp_path / "a.png", Image.new("L", size, 200))) == expected).all()


def heif():
    """An AVIF under the other brand."""
    Image.new("RGB", (64, 64)).save(file := io.BytesIO(), "AVIF")
    return file.getvalue().replace(b"avif", b"heic")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: png(path, 12000, 12000), "12000 x 12000 is over the limit of 134 million"),
        (lambda path: png(path, 60000, 60000), "is over the limit of 134 million"),
        (lambda path: path.write_bytes(deep_png(path).read_bytes()[:999]), "cut short"),
        (lambda path: Image.new("F", (4, 4), 7).save(path, "TIFF"), "outside 0 to 1"),
        (lambda path: path.write_bytes(heif()), "HEIF pictures are not"),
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
