"""A released design keeps its ports, registers, chains and pins.

A map's fingerprint covers the name, address, kind, width, sign and depth of each of its
registers. It also changes if a register is added without `since`.
"""

import re

import pytest

from support import release
from support.release import RELEASES, cases, stored
from zonelight.toolchain.registers import c_header


def require_same_ports(before, now):
    assert {name: now.get(name) for name in before} == before
    assert [name for name in now if name not in before and "output" not in now[name]] == []


def require_same_identity(before, registers):
    """What a released program checks before anything else."""
    assert {name: registers.identity[name] for name in before} == before


@pytest.mark.parametrize(("commit", "design"), cases("registers"))
def test_registers_keep_their_places_and_shapes(commit, design):
    _, registers = release.exported(design)
    assert (
        release.register_rows(registers.at(RELEASES[commit])) == stored(commit, "registers")[design]
    )


@pytest.mark.parametrize(("commit", "design"), cases("registers"))
def test_the_c_header_keeps_its_macros(commit, design):
    header = c_header(release.exported(design)[1])
    macros = dict(re.findall(r"#define ZONELIGHT_(\w+) \(?(\w+?)u?\)?\n", header))
    for name, (address, _, bits, depth, *_) in stored(commit, "registers")[design].items():
        macro = name.replace(".", "_").upper()
        assert int(macros[macro], 0) == address
        assert [int(macros.get(macro + end, 0)) for end in ("_BITS", "_DEPTH")] == [bits, depth]
    for name, value in stored(commit, "exports")[design]["identity"].items():
        assert int(macros[f"HOST_{name.upper()}_VALUE"], 0) == value


@pytest.mark.parametrize(("commit", "design"), cases("exports"))
def test_an_export_keeps_its_ports_and_its_identity(commit, design):
    released, (top, registers) = stored(commit, "exports")[design], release.exported(design)
    require_same_ports(released["ports"], release.declared_ports(top))
    require_same_identity(released["identity"], registers)


@pytest.mark.slow
@pytest.mark.parametrize(("commit", "design"), cases("netlists"))
def test_the_netlist_has_those_ports_and_no_other_clock(commit, design):
    top, _ = release.exported(design)
    require_same_ports(stored(commit, "netlists")[design], release.netlist_ports(top))


@pytest.mark.parametrize(("commit", "design"), cases("boards"))
def test_a_board_keeps_its_pins_and_its_identity(commit, design):
    released, (pins, registers) = stored(commit, "boards")[design], release.board_of(design)
    assert pins == released["pins"]
    require_same_identity(released["identity"], registers)


@pytest.mark.parametrize("commit", RELEASES)
def test_driver_chips_keep_their_chains(commit):
    assert {words: release.chains(words) for words in stored(commit, "chains")} == stored(
        commit, "chains"
    )
