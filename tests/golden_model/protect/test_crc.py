"""The CRC of a region, its comparison and the detector for a frozen picture."""

import zlib

import numpy as np
import pytest

from support.panels import flat, panel_of
from support.shaped import shaped_keys
from zonelight import InputError, Model


def verdicts(model, frame):
    """Each region's CRC, mismatch and frozen."""
    rows = model.step(frame).taps["crc"][:, 0].tolist()
    return [(high << 16 | low, *flags) for low, high, *flags in rows]


def started(panel):
    model = Model(panel)
    assert "crc" not in model.step(flat(panel, 0)).taps
    return model


def test_three_pixels_give_the_standard_check_value_before_any_remapping():
    keys = {"video__range": "limited", "tone__mode": "auto", "protect__crcs": [0xCBF43926, 1]}
    panel = panel_of(protect__regions=[[5, 7, 3, 1]] * 2, **keys)
    frame = flat(panel, 99)
    frame[7, 5:8] = np.reshape(list(b"123456789"), (3, 3))
    assert verdicts(started(panel), frame) == [(0xCBF43926, 0, 0), (0xCBF43926, 1, 0)]


def test_a_code_of_ten_bits_is_two_bytes_with_the_low_one_first():
    panel = panel_of(protect__regions=[0, 0, 1, 2], panel__bits=10)
    frame = flat(panel, 0)
    frame[:2, 0] = [[0x3FF, 0x102, 3], [0x200, 0, 0x0AB]]
    expected = zlib.crc32(bytes.fromhex("FF03 0201 0300 0002 0000 AB00"))
    assert verdicts(started(panel), frame)[0][0] == expected


def test_a_region_is_frozen_from_that_many_repeats_until_one_of_its_own_pixels_changes():
    panel = panel_of(protect__regions=[[5, 7, 3, 2]] * 2, protect__frozen_frames=[2, 0])
    model, frame, frozen = started(panel), flat(panel, 0), []
    for y, x in [(0, 0), (7, 4), (9, 5), (7, 8), (8, 7), (0, 1), (0, 2)]:
        frame[y, x, 2] ^= 1
        frozen.append([verdict[2] for verdict in verdicts(model, frame)])
    assert np.transpose(frozen).tolist() == [[0, 0, 1, 1, 0, 0, 1], [0] * 7]


def test_a_region_that_is_switched_off_alone_fails_its_check():
    panel = panel_of(protect__regions=[0, 0, 1, 1], protect__crcs=zlib.crc32(bytes(3)))
    model = started(panel)
    assert verdicts(model, flat(panel, 0))[0][1] == 0
    model.write("protect.height_0", 0)
    assert verdicts(model, flat(panel, 0)) == [(0, 1, 0)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"regions": [[0, 0, 4, 4], [90, 0, 7, 4]]},
            r"region 1, \[90, 0, 7, 4\], does not lie with",
        ),
        ({"regions": [[3, 3, 0, 4]]}, "region 0, .* is empty"),
        ({"regions": [[0, 0, 4, 4]] * 9}, "9 regions are over the limit of 8"),
        ({"regions": [[-1, 0, 4, 4]]}, "x, y, width, height"),
        ({"regions": [[0, 0, 4]]}, "x, y, width, height"),
        ({"regions": [[0, 0, 4, 4]], "crcs": [1, 2]}, "protect.crcs: needs one value for each"),
        ({"regions": [[0, 0, 4, 4]], "crcs": [1 << 32]}, "a CRC-32 such as"),
        ({"frozen_frames": [1]}, "protect.frozen_frames: needs one value for each"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        panel_of(**{f"protect__{name}": value for name, value in keys.items()})


def test_a_region_outside_the_outline_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"has 16 of its 16 pixels outside panel\.outline"):
        panel_of(protect__regions=[0, 0, 4, 4], **shaped_keys(tmp_path))
