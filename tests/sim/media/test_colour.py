"""Colours as files state them, against published matrices and the curves' own formulas."""

import struct
import zlib

import av
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image, ImageCms
from PIL.TiffImagePlugin import IFDRational

from support.media import encode, flat_png, read_frames, read_picture, saved, shipped
from zonelight.spec.errors import InputError

NOISE = np.random.default_rng(0).integers(0, 256, (24, 40, 3), np.uint8)
COLOUR = (180, 110, 70)
D65 = (0.3127, 0.329)
BT709 = (*D65, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)
ADOBE = (*D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06)
# To linear BT.709. The first is from ITU-R BT.2407.
FROM_BT2020 = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
FROM_P3 = [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]]
FROM_ADOBE = [[1.3984, -0.3984, 0], [0, 1, 0], [0, -0.0429, 1.0429]]
FROM_SMPTE_C = [[0.9395, 0.0502, 0.0103], [0.0178, 0.9658, 0.0164], [-0.0016, -0.0044, 1.006]]


def srgb(light):
    light = np.clip(light, 0, 1)
    return np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def light(gamma, matrix=None):
    linear = (np.array(COLOUR) / 255) ** gamma
    return linear if matrix is None else matrix @ linear


def profile(chromaticities, gamma):
    points = np.column_stack([np.reshape(chromaticities, (4, 2)), np.ones(4)]).ravel().tolist()
    return imagecodecs.cms_profile("rgb", whitepoint=points[:3], primaries=points[3:], gamma=gamma)


def fixed(*values):
    return struct.pack(f">{len(values)}I", *(round(value * 100000) for value in values))


def flat(mode="RGB", colour=COLOUR):
    return Image.new(mode, (40, 24), colour)


def assert_flat(path, expected, within=0.7):
    assert abs(read_picture(path) - 255 * expected).max() < within, path.name


def test_ordinary_profiles_keep_every_code(tmp_path):
    profiles = [profile(BT709, 2.2), profile(BT709, 2.4)]
    profiles.append(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    with Image.open(shipped("skimage", "data/astronaut.png")) as photograph:
        profiles.append(photograph.info["icc_profile"])
    for icc in profiles:
        path = saved(tmp_path / "a.png", Image.fromarray(NOISE), icc_profile=icc)
        assert (read_picture(path) == NOISE).all()


@pytest.mark.parametrize(
    "chunks",
    [
        {"gAMA": fixed(0.45455), "cHRM": fixed(*BT709)},
        {"gAMA": fixed(0.45)},
        {"sRGB": b"\0", "gAMA": fixed(1)},
        {"cICP": bytes([1, 13, 0, 1]), "iCCP": b"a\0\0" + zlib.compress(profile(ADOBE, 1))},
        {"cICP": bytes([1, 1, 0, 1])},
    ],
)
def test_ordinary_chunks_keep_every_code_and_go_before_lesser_ones(tmp_path, chunks):
    assert (
        read_picture(flat_png(tmp_path / "a.png", (3, 110, 250), **chunks)) == (3, 110, 250)
    ).all()


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize(
    ("chunks", "expected"),
    [
        ({"gAMA": fixed(1)}, srgb(light(1))),
        ({"gAMA": fixed(1 / 1.8)}, srgb(light(1.8))),
        ({"gAMA": fixed(1 / 2.2), "cHRM": fixed(*ADOBE)}, light(2.2, FROM_ADOBE) ** (1 / 2.2)),
        ({"cICP": bytes([12, 8, 0, 1])}, srgb(light(1, FROM_P3))),
        ({"cICP": bytes([9, 1, 0, 1])}, light(2.4, FROM_BT2020) ** (1 / 2.4)),
        ({"iCCP": b"a\0\0" + zlib.compress(profile(ADOBE, 2.2))}, srgb(light(2.2, FROM_ADOBE))),
    ],
)
def test_a_pngs_chunks(tmp_path, bits, chunks, expected):
    pixel = [code * (2**bits - 1) // 255 for code in COLOUR]
    assert_flat(flat_png(tmp_path / "a.png", pixel, bits, **chunks), expected)


@pytest.mark.parametrize("bits", [8, 16])
def test_a_png_of_limited_range(tmp_path, bits):
    pixel = [code << bits - 8 for code in (16, 126, 235)]
    path = flat_png(tmp_path / "a.png", pixel, bits, cICP=bytes([1, 1, 0, 0]))
    assert (read_picture(path) == (0, 128, 255)).all()


def test_a_profile_in_every_format(tmp_path):
    icc = profile(ADOBE, 1.8)
    for name in ("a.tif", "a.webp"):
        saved(tmp_path / name, flat(), icc_profile=icc, lossless=True)
    saved(tmp_path / "a.jpg", flat(), icc_profile=icc, quality=100, keep_rgb=True)
    saved(tmp_path / "palette.png", flat("P"), icc_profile=icc)
    tifffile.imwrite(tmp_path / "deep.tif", np.asarray(flat()) * np.uint16(257), iccprofile=icc)
    pixels = bytes(COLOUR[::-1]) * 40 * 24
    header = struct.pack("<IiiHH40x4s52xII4x", 124, 40, 24, 1, 24, b"DEBM", 124 + len(pixels), 9999)
    (tmp_path / "a.bmp").write_bytes(struct.pack("<2s8xI", b"BM", 138) + header + pixels + icc)
    for path in tmp_path.iterdir():
        assert_flat(path, srgb(light(1.8, FROM_ADOBE)))


def test_a_grey_profile(tmp_path):
    for gamma, expected in ((1, srgb(0.2)), (2.2, 0.2)):
        icc = imagecodecs.cms_profile("gray", gamma=gamma)
        assert_flat(saved(tmp_path / "a.png", flat("L", 51), icc_profile=icc), expected)


def test_colours_are_converted_before_they_are_put_over_black(tmp_path):
    path = flat_png(tmp_path / "a.png", (*COLOUR, 51), gAMA=fixed(1))
    assert_flat(path, 0.2 * srgb(light(1)))


def test_another_white_is_shown_as_white(tmp_path):
    warm = fixed(0.3457, 0.3585, *ADOBE[2:])
    assert (read_picture(flat_png(tmp_path / "a.png", (200,), cHRM=warm)) == 200).all()


def test_a_cameras_adobe_rgb_without_a_profile(tmp_path):
    by_name, by_numbers = Image.Exif(), Image.Exif()
    by_name[ExifTags.IFD.Exif] = {
        ExifTags.Base.ColorSpace: 0xFFFF,
        ExifTags.IFD.Interop: {1: "R03"},
    }
    fractions = tuple(IFDRational(round(value * 10000), 10000) for value in ADOBE)
    by_numbers[ExifTags.Base.WhitePoint] = fractions[:2]
    by_numbers[ExifTags.Base.PrimaryChromaticities] = fractions[2:]
    by_numbers[ExifTags.IFD.Exif] = {ExifTags.Base.Gamma: IFDRational(22, 10)}
    for exif in (by_name, by_numbers):
        path = saved(tmp_path / "a.jpg", flat(), exif=exif, quality=100, keep_rgb=True)
        assert_flat(path, light(2.2, FROM_ADOBE) ** (1 / 2.2))


@pytest.mark.parametrize(
    ("chunks", "cause"),
    [
        ({"iCCP": b"a\0\0" + zlib.compress(profile(ADOBE, 1)[:300])}, "its colour profile is dam"),
        ({"iCCP": b"a\0\0junk"}, "its colour profile is damaged"),
        ({"cHRM": bytes(32)}, "its stated primaries and white are not colours"),
        ({"gAMA": bytes(4)}, "its stated gamma is 0"),
    ],
)
def test_what_cannot_be_converted_is_refused(tmp_path, chunks, cause):
    with pytest.raises(InputError, match=f"a.png: {cause}"):
        read_picture(flat_png(tmp_path / "a.png", COLOUR, **chunks))


def test_a_profile_for_other_pixels_is_refused(tmp_path):
    path = saved(tmp_path / "a.tif", flat("CMYK"), icc_profile=profile(ADOBE, 2.2))
    with pytest.raises(InputError, match="profile is for RGB, which its pixels are not"):
        read_picture(path)


@pytest.mark.parametrize(
    ("primaries", "transfer", "expected"),
    [
        (1, 1, light(1)),
        (1, 13, light(1)),
        (9, 14, light(2.4, FROM_BT2020) ** (1 / 2.4)),
        (12, 4, light(2.2, FROM_P3) ** (1 / 2.2)),
        (6, 6, light(2.4, FROM_SMPTE_C) ** (1 / 2.4)),
        (1, 8, srgb(light(1))),
        (1, 5, srgb(light(2.8))),
    ],
)
def test_a_videos_primaries_and_curve(tmp_path, primaries, transfer, expected):
    frames = [av.VideoFrame.from_image(flat()).reformat(format="bgr0")]
    tags = {"color_primaries": primaries, "color_trc": transfer}
    path = encode(tmp_path / "a.mkv", frames, "ffv1", **tags)
    assert abs(read_frames(path, bits=10) - 1023 * expected).max() < 1
