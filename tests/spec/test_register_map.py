"""The register map: its fixed places, its fingerprint, its C header and its page."""

import re
import runpy
import subprocess
from pathlib import Path

import pytest

from zonelight.host.design import register_map
from zonelight.spec.blocks import Addresses, Block, Setting
from zonelight.spec.bus.host import INDEX_BITS
from zonelight.spec.catalogue import all_blocks
from zonelight.spec.errors import InputError
from zonelight.spec.measure.statistics import STATISTICS_STAGE
from zonelight.spec.panel import load_panel
from zonelight.spec.register_map import RegisterMap, check_ranges, free_ranges
from zonelight.toolchain.registers import c_header

PAGE = Path(__file__).parents[2] / "docs" / "reference/registers.md"

PLACES = """
0x0000 host: id map_version fingerprint blocks width height columns rows colours bits lanes index
    apply pending uart_errors
0x0100 watchdog: stopped silent stops silences resets port_faults silence_ms
0x0200 wiring: enable on zone colour
0x0300 driver: delay map faults faulty
0x0400 calibration: outputs measured start interval_ms settle_clocks response sensors nominal busy
    runs bad_sensors sensor_flags
0x0500 tcon: inversion sth_lead sth_width ld_start ld_width stv_start stv_width cpv_start cpv_width
    gate_start gate_width
0x0600 guard: lit frames line_faults frame_faults rate_faults
0x0700 grey: mode noise corrections
0x0800 tone: mode strength clip rate exp log
0x0900 primaries: r_from_r r_from_g r_from_b g_from_r g_from_g g_from_b b_from_r b_from_g b_from_b
    linear encode
0x0a00 statistics: dark bright black counts edge_0 edge_1 edge_2 edge_3 edge_4 edge_5 edge_6
0x0b00 representative: maximum mean minimum linear encode
0x0c00 need: noise eager guard guard_pixels cut_step cut_count age
0x0d00 patterns: drives light set mixing mix_0 mix_1
0x0e00 solver: price spread light loss leak_cost
0x0f00 curve: figure blend spared noise intervals duties bin_top_0 bin_top_1 bin_top_2 bin_top_3
    bin_top_4 bin_top_5 bin_top_6
0x1000 global: noise row_starts columns ratios gains
0x1100 decider: mode
0x1200 halo: mode leak_limit pilot floor fill_lit fringe fade_step special middle_limits leak tiles
    ties fade maps motion_level motion_margin motion_frames still_frames direction
0x1300 temporal: rise fall jump cut_frames
0x1400 brightness: white
0x1500 correction: scale lcd neighbours lower wide_below worn_below dead_below cap shares
    outputs_red outputs_green outputs_blue
0x1600 power: limit safe_level demand total drives
0x1700 field: spread
0x1800 compensation: enabled keep_hue stops encode
"""
"""Each block's address in map 1, and its registers from there on. None may move."""

OPTIONS = [
    {"backlight.leds": "rgb", "driver.chip": "lp5860", "correction.enabled": True},
    {"halo.mode": "nearest", "dimming.mode": "global"},
    {"dimming.mode": "curve", "statistics.bin_edges": [100]},
]


def power(members, **offsets):
    """A made-up block in the place of the block `power`."""
    offsets = {"old": 0, "new": 0xA0, "of_1": 0, "of_2": 0xA0, "of_3": 0xC0} | offsets
    return Block("power", "", members, addresses=Addresses(0x1600, 0xE0, offsets))


def small(settings=()):
    return register_map(load_panel("small", settings))


@pytest.fixture(scope="module")
def everything():
    return register_map(load_panel(PAGE.parents[1] / "figures" / "registers.toml"))


def places(registers):
    return {
        f"{registers.of(name)[0].address:#06x} {name}:": [member.name for member in block.members]
        for name, block in registers.blocks.items()
    }


def test_no_register_has_moved(everything):
    pinned = re.findall(r"(0x\w+ \w+:)((?:\s+[a-z]\w*)+)", PLACES)
    assert places(everything.at(1)) == {block: names.split() for block, names in pinned}
    assert {*everything.at(2).blocks, *register_map(load_panel("hdr")).at(2).blocks} == {
        spec.name for spec in all_blocks() if spec.since <= 2
    }
    assert (everything["power.limit"].address, everything["power.total"].address) == (
        0x1600,
        0x160C,
    )


@pytest.mark.parametrize("settings", [{}, *OPTIONS])
def test_a_register_has_its_place_whatever_else_is_built(everything, settings):
    shared = [register for register in small(settings) if register.name in everything]
    assert len(shared) > 60
    assert [r.name for r in shared if r.address != everything[r.name].address] == []


def test_the_fingerprint_follows_shapes_and_not_values():
    def fingerprint(*settings):
        return small(settings).identity["fingerprint"]

    assert fingerprint() == fingerprint("backlight.power_limit=0.5", "panel.contrast=2000")
    others = ["panel.bits=10", "video.pixels_per_clock=2", "driver.chip=tlc5955", "tone.mode=log"]
    assert len({fingerprint(), *map(fingerprint, others)}) == 1 + len(others)


def test_no_two_declared_blocks_overlap_even_if_no_design_has_both():
    check_ranges((spec.name, spec.base, spec.size) for spec in all_blocks())
    assert len({spec.name for spec in all_blocks()}) == len(all_blocks())


def test_the_13_address_bits_have_room_for_many_more_blocks():
    free = free_ranges(all_blocks())
    assert sum(map(len, free)) + sum(spec.size for spec in all_blocks()) == 1 << 13
    assert sum(len(gap) // 64 for gap in free) >= 32  # blocks of 16 registers each
    assert not any(spec.base in gap for spec in all_blocks() for gap in free)


def test_a_new_block_in_a_gap_leaves_the_released_maps_as_they_were():
    panel, members = load_panel("small"), [Setting("old", 1, 0, "")]
    before = RegisterMap(panel, video=[power(members)])
    new = Block("new", "", members, since=3, addresses=Addresses(0x16E0, 0x20, {"old": 0x1C}))
    after = RegisterMap(panel, video=[new, power(members)])
    assert after["new.old"].address == 0x16FC
    assert after.at(2).identity == before.at(2).identity
    assert after.identity["fingerprint_3"] != before.identity["fingerprint_3"]


@pytest.mark.parametrize(
    ("base", "size", "cause"),
    [
        (0x16C0, 0x20, "blocks power and new overlap at 0x16c0"),
        (0x16F0, 0x20, "multiples of 32"),
        (0x1FE0, 0x40, "do not lie in the map"),
    ],
)
def test_a_block_in_a_bad_place_is_refused(base, size, cause):
    new = Block("new", "", [], addresses=Addresses(base, size, {}))
    with pytest.raises(ValueError, match=cause):
        RegisterMap(load_panel("small"), video=[power([]), new])


@pytest.mark.parametrize(
    ("offsets", "cause"),
    [
        ({}, "`offsets` lack it"),
        ({"other": 0xE0}, "no word within the block's 0xe0 bytes"),
        ({"other": 2}, "no word within"),
        ({"other": 0}, "old is at offset 0x0 too"),
    ],
)
def test_a_register_in_a_bad_place_is_refused(offsets, cause):
    block = power([Setting("old", 1, 0, ""), Setting("other", 1, 0, "")], **offsets)
    with pytest.raises(ValueError, match=rf"power\.other: .*{cause}"):
        RegisterMap(load_panel("small"), video=[block])


def test_added_registers_and_blocks_leave_map_1_as_it_was():
    panel, old = load_panel("small"), Setting("old", 1, 0, "")
    before = RegisterMap(panel, video=[power([old])])
    grown = power([old, Setting("new", 1, 0, "", since=2)])
    after = RegisterMap(
        panel,
        video=[
            grown,
            Block("field", "", [old], since=2, addresses=Addresses(0x1700, 0x20, {"old": 0})),
        ],
    )
    assert (after["power.new"].address, after["field.old"].address) == (0x16A0, 0x1700)
    assert after.at(1).identity == before.at(1).identity
    changed = {name for name, value in after.identity.items() if before.identity[name] != value}
    assert changed == {"latest_fingerprint", "latest_blocks", "fingerprint_3"}
    for name in ("power.new", "field.old", "field"):
        with pytest.raises(InputError, match="came with register map 2, and the board has map 1"):
            after.at(1)[name]


def test_map_3_leaves_map_2_as_it_was_wherever_its_members_are_listed():
    panel = load_panel("small")
    first, second, third = (Setting(f"of_{n}", 1, 0, "", since=n) for n in (1, 2, 3))
    before = RegisterMap(panel, video=[power([first, second])])
    after = RegisterMap(panel, video=[power([third, first, second])])
    assert [register.address for register in after.of("power")] == [0x1600, 0x16A0, 0x16C0]
    changed = {name for name, value in after.identity.items() if before.identity[name] != value}
    assert changed == {"fingerprint_3"}
    assert after.identity["latest_map"] == 2


def test_a_member_of_no_map_is_refused():
    block = power([Setting("old", 1, 0, ""), Setting("new", 1, 0, "", since=9)])
    with pytest.raises(ValueError, match=r"power\.new: its `since`"):
        RegisterMap(load_panel("small"), video=[block])


def test_the_index_reaches_the_end_of_the_longest_array():
    most = {
        "backlight.columns": 128,
        "backlight.rows": 128,
        "statistics.bin_edges": [*range(1, 32)],
    }
    panel = load_panel("2160p", most)
    counts = RegisterMap(panel, video=[STATISTICS_STAGE.block(panel)])["statistics.counts"]
    assert counts.depth == 1 << INDEX_BITS


def test_the_header_compiles_as_c_and_says_what_the_map_does(everything, tmp_path):
    (tmp_path / "zonelight.h").write_text(c_header(everything))
    (tmp_path / "main.c").write_text("""
        #define ZONELIGHT_TABLES
        #include <stdio.h>
        #include "zonelight.h"
        #include "zonelight.h"
        int main(void) {
            printf("%x %x %d %d %d %u %u", ZONELIGHT_HOST_ID_VALUE, ZONELIGHT_POWER_LIMIT,
                   ZONELIGHT_POWER_LIMIT_DEFAULT, ZONELIGHT_WIRING_ON_DEFAULT,
                   ZONELIGHT_CALIBRATION_OUTPUTS_DEPTH, zonelight_calibration_outputs[5],
                   ZONELIGHT_HOST_FINGERPRINT_VALUE);
            return 0;
        }
    """)
    strict = ["-x", "c", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["g++", *strict, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(tmp_path / "main", text=True)
    assert printed == f"5a4f4e45 1600 65535 0 1728 65536 {everything.identity['fingerprint']}"


def test_the_page_is_up_to_date_and_has_every_block():
    text = PAGE.read_text("utf-8")
    script = runpy.run_path(PAGE.parents[1] / "figures" / "registers.py")
    assert text == script["page"](), "run docs/figures/registers.py"
    assert [spec.name for spec in all_blocks() if f"### `{spec.name}`" not in text] == []
