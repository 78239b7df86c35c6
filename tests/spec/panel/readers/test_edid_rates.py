"""An EDID's ranges of rates and numbered modes, and what a panel file and `check` make of them."""

import re
import shutil
import subprocess

import pytest

from support.edid import B116XAK01
from zonelight import InputError, load_panel
from zonelight.check.rates import edid_findings
from zonelight.spec.findings import Weight
from zonelight.spec.panel.readers.edid import read_edid
from zonelight.spec.panel.readers.edid_rates import NUMBERED_MODES
from zonelight.spec.timing import lowest_refresh, nominal_timing

needs_edid_decode = pytest.mark.skipif(not shutil.which("edid-decode"), reason="needs edid-decode")
FULL_HD = bytes.fromhex("023a801871382d40582c450000000000001e")


def sealed(block):
    return block.ljust(127, b"\0") + bytes([-sum(block) % 256])


def edid(*extensions, limits=None, revision=4, continuous=False):
    """A 1080p60 display. `limits` are bytes 4 to 10 of its range-limits descriptor."""
    base = bytearray(B116XAK01[:126])
    base[19], base[24], base[54:72] = revision, 2 | continuous, FULL_HD
    if limits:
        base[72:90] = b"\0\0\0\xfd" + bytes(limits) + b"\n".ljust(7)
    return b"".join(map(sealed, [bytes(base) + bytes([len(extensions)]), *extensions]))


def cta(*data_blocks):
    data = bytes.fromhex("".join(data_blocks))
    return bytes([2, 3, 4 + len(data), 0]) + data


def displayid(data_block):
    section = bytes([0x20, len(data := bytes.fromhex(data_block)), 2, 0]) + data
    return b"\x70" + section + bytes([-sum(section) % 256])


HDMI, TELEVISION = "65 030c00 1000", "44 90 1f 20 3f"  # 1080p at 60, 50, 24 and 120 Hz

# Each with its first range, and the words in which edid-decode states the same.
RANGES = {
    "a plain monitor": (edid(limits=[0, 56, 76, 30, 83, 17, 0], revision=3), (56, 76, False), ""),
    "a formula": (edid(limits=[0, 48, 75, 30, 83, 17, 4], continuous=True), (48, 75, False), ""),
    "not continuous": (edid(limits=[0, 48, 75, 30, 83, 17, 1]), (48, 75, False), ""),
    "Adaptive-Sync": (edid(limits=[0, 48, 144, 9, 9, 60, 1], continuous=True), (48, 144, True), ""),
    "one offset": (edid(limits=[14, 48, 105, 9, 9, 90, 1], continuous=True), (48, 360, True), ""),
    "both offsets": (edid(limits=[3, 5, 245, 9, 9, 90, 1], continuous=True), (260, 500, True), ""),
    "no offsets in 1.3": (edid(limits=[2, 48, 105, 9, 9, 9, 0], revision=3), (48, 105, False), ""),
    "HF-VSDB": (
        edid(cta(HDMI, "6a d85dc4 01 78 80 00 00 28 78"), limits=[0, 24, 121, 9, 140, 60, 0]),
        (40, 120, True),
        "VRRmin: 40 Hz VRRmax: 120 Hz",
    ),
    "HF-SCDB": (
        edid(cta(HDMI, "ea 790000 01 78 80 00 00 70 68")),
        (48, 360, True),
        "VRRmin: 48 Hz VRRmax: 360 Hz",
    ),
    "no VRRmax": (
        edid(cta(HDMI, "6a d85dc4 01 78 80 00 00 30 00")),
        (48, None, True),
        "VRRmin: 48",
    ),
    "FreeSync": (
        edid(cta("68 1a0000 0101 30 4b 00")),
        (48, 75, True),
        "Minimum Refresh Rate: 48 Hz Maximum Refresh Rate: 75 Hz",
    ),
    "DisplayID's Adaptive-Sync": (
        edid(displayid("2b 00 0c 05 00 30 67 01 00 05 00 30 77 00 00")),
        (48, 360, True),
        "Min Refresh Rate: 48 Hz Max Refresh Rate: 360 Hz",
    ),
    "DisplayID's limits": (
        edid(displayid("25 01 09 000001 000009 3c 2c 81")),
        (60, 300, True),
        "Minimum Vertical Refresh Rate: 60 Hz Maximum Vertical Refresh Rate: 300 Hz",
    ),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "panel.edid"


def decoded(*words):
    text = subprocess.run(["edid-decode", *words], capture_output=True, text=True).stdout
    return " ".join(text.split())


@pytest.mark.parametrize("name", RANGES)
def test_each_kind_of_range_is_read_and_none_changes_the_panel(path, name):
    data, expected, _ = RANGES[name]
    path.write_bytes(data)
    first = read_edid(path).ranges[0]
    assert (first.lowest, first.highest, first.variable) == expected
    panel = load_panel(overrides={"video.edid": path})
    assert (panel.video.min_refresh, lowest_refresh(panel)) == (None, 60)


@needs_edid_decode
@pytest.mark.parametrize("name", RANGES)
def test_edid_decode_reads_the_same_range(path, name):
    data, (lowest, highest, _), words = RANGES[name]
    path.write_bytes(data)
    assert (words or f"{lowest}-{highest} Hz V") in decoded(path)


@pytest.mark.parametrize(
    "data",
    [
        edid(cta(HDMI, "67 d85dc4 01 78 80 00")),
        edid(cta(HDMI, "6a d85dc4 01 78 80 00 00 00 00")),
        edid(displayid("2b 00 04 05 00 30 67")),
        edid(limits=[0, 60, 60, 67, 68, 15, 1], continuous=True),
        edid(limits=[0, 0, 60, 67, 68, 15, 1], continuous=True),
    ],
    ids=["HDMI 2.0", "no VRRmin", "cut short", "one rate", "from 0"],
)
def test_an_absent_or_empty_range_is_none(path, data):
    path.write_bytes(data)
    assert read_edid(path).ranges == ()


@needs_edid_decode
def test_the_numbered_modes_are_edid_decodes():
    for number, mode in NUMBERED_MODES.items():
        found = re.search(
            r"(\d+)x(\d+) .* ([\d.]+) MHz Hfront (\d+) Hsync (\d+) Hback (\d+) Hpol P "
            r"Vfront (\d+) Vsync (\d+) Vback (\d+) Vpol P",
            decoded("--vic", str(number)),
        )
        figures = mode.width, mode.height, mode.mhz, *mode.across, *mode.down
        assert tuple(map(float, found.groups())) == figures


def test_a_numbered_mode_is_chosen_only_if_no_detailed_timing_matches(path):
    path.write_bytes(edid(cta(TELEVISION, "41 04")))
    for preset, keys, mhz in (("720p", {}, 148.5), ("1080p", {"video.refresh": 120}, 297)):
        assert nominal_timing(load_panel(preset, {"video.edid": path, **keys})).clock_mhz == mhz
    with pytest.raises(InputError, match=r"at 120.00 Hz, .*nothing for video.refresh = 100"):
        load_panel(overrides={"video.edid": path, "video.refresh": 100})


def findings(path, **keys):
    panel = load_panel(overrides={f"video.{k}": v for k, v in {"edid": path, **keys}.items()})
    return list(edid_findings(panel, nominal_timing(panel)))


@pytest.mark.parametrize(
    ("data", "words", "keys"),
    [
        (RANGES["FreeSync"][0], "variable refresh at 48 to 75 Hz", {"min_refresh": 48}),
        (
            edid(cta(TELEVISION, HDMI, "6a d85dc4 01 78 80 00 00 28 78")),
            "variable refresh at 40 to 120 Hz (HDMI Forum block)",
            {"min_refresh": 40, "refresh": 120},
        ),
        (edid(cta(TELEVISION)), "states no variable refresh", {"min_refresh": 24, "refresh": 120}),
    ],
    ids=["its own mode", "a faster mode", "fixed rates"],
)
def test_check_names_the_keys_that_adopt_the_rates(path, data, words, keys):
    path.write_bytes(data)
    [finding] = findings(path)
    assert finding.weight == Weight.ADVICE and words in finding.text
    assert {k: int(v) for k, v in re.findall(r"video\.(\w+) = (\d+)", finding.text)} == keys
    assert findings(path, **keys) == []


def test_a_plain_monitor_gets_no_advice_and_a_range_below_its_limits_is_doubted(path):
    path.write_bytes(RANGES["a plain monitor"][0])
    assert findings(path) == []
    [finding] = findings(path, min_refresh=48)
    assert finding.weight == Weight.DOUBT and "no rate under 56" in finding.text
