"""EDIDs as tools print them, and broken ones."""

import struct

import pytest

from support.edid import B116XAK01
from zonelight import InputError, load_panel
from zonelight.spec.panel.mode import Mode
from zonelight.spec.panel.readers.edid import read_edid
from zonelight.spec.timing import nominal_timing

NATIVE = Mode(69.3, 1366, (48, 32, 10), 768, (4, 6, 15), "low", "low")
FULL_HD = Mode(148.5, 1920, (88, 44, 148), 1080, (4, 5, 36), "high", "high")
FAST = Mode(777.41, 2560, (48, 32, 80), 1600, (3, 6, 123), "high", "low")


def sealed(block):
    block = block.ljust(127, b"\0")
    return block + bytes([-sum(block) % 256])


def displayid(tag, clock):
    timing = struct.pack("<8H", 2559, 159, 47 | 1 << 15, 31, 1599, 131, 2, 5)
    return sealed(
        bytes([0x70, 0x13, 23, 0, 0, tag, 0, 20, *(clock - 1).to_bytes(4, "little")]) + timing
    )


CTA = sealed(
    bytes.fromhex(
        "02030400"
        "011d8018711c1620582c250000000000009e"  # 1080i
        "023a801871382d40582c450000000000001e"  # 1080p
    )
)
EXTENDED = sealed(B116XAK01[:126] + b"\2") + CTA + displayid(0x03, 77741)


def rows(layout, size=16, squeeze=False):
    lines, before = [], None
    for at in range(0, len(EXTENDED), size):
        row = EXTENDED[at : at + size]
        text = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)
        line = "*" if squeeze and row == before else layout(at, row, text)
        lines += [line] * (lines[-1:] != ["*"] or line != "*")
        before = row
    return "\n".join(lines) + "\n"


def swapped(row):
    return " ".join(f"{word:04x}" for word in struct.unpack("<8H", row))


DUMPS = {
    "one line": EXTENDED.hex().upper(),
    "edid-decode": "edid-decode (hex):\n\n"
    + rows(lambda at, row, _: "\n" * (at % 128 == 0) + row.hex(" "))
    + "\n----------------\n\nBlock 0, Base EDID:\n",
    "xrandr": "eDP-1 connected 1366x768+0+0\n\tEDID: \n"
    + rows(lambda _, row, __: f"\t\t{row.hex()}")
    + "\tscaling mode: Full aspect\n",
    "X log": rows(lambda _, row, __: f"[    21.337] (II) modeset(0): \t{row.hex()}"),
    "xxd": rows(lambda at, row, text: f"{at:08x}: {row.hex(' ', 2)}  {text}"),
    "xxd -p": rows(lambda _, row, __: row.hex(), 30),
    "hexdump -C": rows(
        lambda at, row, text: f"{at:08x}  {row[:8].hex(' ')}  {row[8:].hex(' ')}  |{text}|",
        squeeze=True,
    ),
    "hexdump": rows(lambda at, row, _: f"{at:07x} {swapped(row)}", squeeze=True) + "0000180\n",
    "od": rows(lambda at, row, _: f"{at:07o} {row.hex(' ')}", squeeze=True),
    "i2cdump": rows(lambda at, row, text: f"{at % 256:02x}: {row.hex(' ')}    {text}"),
    "C": "static const uint8_t edid[384] = {\n"
    + rows(lambda at, row, _: "".join(f"0x{byte:02X}, " for byte in row) + f"/* {at} */", 8)
    + "};\n",
    "regedit": '"EDID"=hex:' + rows(lambda _, row, __: f"  {row.hex(',')},\\", 25).lstrip(),
    "ioreg": f'    | |   "IODisplayEDID" = <{EXTENDED.hex()}>\n',
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "panel.edid"


@pytest.mark.parametrize(
    "extension", [displayid(0x03, 77741), displayid(0x22, 777410)], ids=["I", "VII"]
)
def test_a_binary_file_gives_the_progressive_modes_of_every_block(path, extension):
    path.write_bytes(EXTENDED[:256] + extension)
    assert read_edid(path).modes == (NATIVE, FULL_HD, FAST)


@pytest.mark.parametrize(
    "data", [EXTENDED[:128], B116XAK01 + b"\xff" * 128, B116XAK01 * 2], ids=len
)
def test_a_base_block_alone_and_a_whole_eeprom_are_both_read(path, data):
    path.write_bytes(data)
    assert read_edid(path).modes == (NATIVE,)


@pytest.mark.parametrize("tool", DUMPS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_hex_dumps(path, tool, encoding):
    path.write_text(DUMPS[tool], encoding, newline="\r\n")
    assert read_edid(path).modes == (NATIVE, FULL_HD, FAST)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\x89PNG\0\0\0\1", "holds no EDID"),
        (b"width = 1366", "holds no EDID"),
        (B116XAK01[:100], "cut short after 100 bytes"),
        (EXTENDED[:200].hex().encode(), "cut short after 200 bytes"),
        (B116XAK01.replace(b"AUO", b"AUX"), "block 0 of the EDID fails its checksum"),
        (EXTENDED[:-1].hex(" ").encode() + b" 01", "block 2 of the EDID fails its checksum"),
        (f"A {B116XAK01.hex()}\nB {EXTENDED.hex()}".encode(), "EDIDs of 2 displays"),
        (sealed(B116XAK01[:54]), "no progressive detailed timing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_edid_is_refused_with_its_cause(path, data, cause):
    path.write_bytes(data)
    with pytest.raises(InputError, match=rf"panel\.edid: .*{cause}"):
        read_edid(path)


def test_the_panel_files_size_and_rate_choose_the_mode(path):
    path.write_bytes(EXTENDED)
    file = path.with_name("panel.toml")
    file.write_text('[video]\nedid = "panel.edid"\n')
    for keys, mode in (
        ({}, NATIVE),
        ({"panel.width": 1920}, FULL_HD),
        ({"video.refresh": 165}, FAST),
    ):
        panel = load_panel(file, keys)
        assert (panel.lcd.width, panel.lcd.height) == (mode.width, mode.height)
        assert nominal_timing(panel).clock_mhz == mode.mhz
    with pytest.raises(InputError, match=r"line 2: video.edid: has 1366 x 768 at 60.02 Hz, .*= 75"):
        load_panel(file, {"video.refresh": 75})
