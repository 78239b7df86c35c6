"""Which RAMs share a block. test_families.py simulates a core in which two do."""

import copy
import json

import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from zonelight.boards.families.ecp5.shared_blocks import share_blocks
from zonelight.rtl.lib.ram import OnePortRam, Ram, TwoPortRam
from zonelight.toolchain.tools import run_yowasp
from zonelight.toolchain.verilog import to_verilog


class Rams(wiring.Component):
    """The first two can share a block. Each RAM's words are all its own number."""

    def __init__(self):
        kinds = [(OnePortRam, 512), (OnePortRam, 256), (OnePortRam, 1024), (Ram, 256)]
        kinds += [(TwoPortRam, 256)]
        self.rams = {
            f"ram{n}": kind(18, depth, [n] * depth) for n, (kind, depth) in enumerate(kinds, 1)
        }
        super().__init__({name: Out(ram.signature) for name, ram in self.rams.items()})

    def elaborate(self, platform):
        m = Module()
        for name, ram in self.rams.items():
            m.submodules[name] = ram
            wiring.connect(m, wiring.flipped(getattr(self, name)), ram)
        return m


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    folder = tmp_path_factory.mktemp("netlist")
    (folder / "top.v").write_text(to_verilog(Rams(), "top"))
    script = "read_verilog top.v; synth_ecp5 -top top -json top.json"
    run_yowasp("yosys", ["-q", "-p", script], folder)
    return json.loads((folder / "top.json").read_text())["modules"]["top"]


def first_word(block, row):
    return int(block["parameters"][f"INITVAL_{row:02X}"][-18:], 2)


def blocks(top):
    return {first_word(it, 0): it for it in top["cells"].values() if it["type"] == "DP16KD"}


def test_the_second_ram_gets_the_idle_port_and_the_upper_half(before):
    after = copy.deepcopy(before)
    share_blocks(after)
    old, new = blocks(before), blocks(after)
    assert [number for number in old if new.get(number) == old[number]] == [3, 4, 5]
    assert sorted(new) == [1, 3, 4, 5]

    assert [first_word(new[1], row) for row in (0, 31, 32, 47)] == [1, 1, 2, 2]
    pins = new[1]["connections"]
    for pin in ("CLK{}", "CE{}", "WE{}", "AD{}4", "AD{}11", "DI{}0", "DI{}17", "DO{}0", "DO{}17"):
        own = [old[number]["connections"][pin.format("A")] for number in (1, 2)]
        assert [pins[pin.format(port)] for port in "AB"] == own
    assert (pins["ADA13"], pins["ADB13"]) == (["0"], ["1"])
    assert new[1]["parameters"]["CLKBMUX"] == "CLKB"
