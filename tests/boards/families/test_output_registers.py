"""Moving registers into blocks keeps the source and the clocks of every path."""

import copy
import json

import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from zonelight.boards.families.ecp5.output_registers import absorb_output_registers
from zonelight.rtl.lib.pipeline import clocked, multiply
from zonelight.rtl.lib.ram import Ram
from zonelight.toolchain.tools import run_yowasp
from zonelight.toolchain.verilog import to_verilog


class Blocks(wiring.Component):
    """A narrow and a wide RAM and a multiplier, and two multipliers that must be left alone."""

    def __init__(self):
        outputs = dict.fromkeys(("narrow", "wide", "product", "gated", "bare", "shared"), Out(36))
        super().__init__({"a": In(18), "b": In(18), "c": In(18), "en": In(1), **outputs})

    def elaborate(self, platform):
        m = Module()
        for output, ram in ((self.narrow, Ram(18, 1024)), (self.wide, Ram(36, 512))):
            m.submodules += ram
            m.d.comb += ram.write(self.a, self.b.replicate(2) ^ self.a, self.en)
            m.d.comb += [ram.read_addr.eq(self.c), output.eq(ram.read_data)]
        m.d.comb += [self.product.eq(multiply(m, self.a, self.b)), self.bare.eq(self.b * self.c)]
        m.d.comb += self.shared.eq(clocked(m, self.bare))
        with m.If(self.en):
            m.d.sync += self.gated.eq(self.a * self.c)
        return m


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    folder = tmp_path_factory.mktemp("netlist")
    (folder / "top.v").write_text(to_verilog(Blocks(), "top"))
    run_yowasp(
        "yosys", ["-q", "-p", "read_verilog top.v; synth_ecp5 -top top -json top.json"], folder
    )
    return json.loads((folder / "top.json").read_text())["modules"]["top"]


def inner_clock(cell):
    """The clock of a block's own output register, which must be always on."""
    parameters, pins = cell["parameters"], cell["connections"]
    if parameters.get("REG_OUTPUT_CLK") == "CLK0":
        assert (pins[parameters["REG_OUTPUT_CE"]], pins[parameters["REG_OUTPUT_RST"]]) == (
            ["1"],
            ["0"],
        )
        return pins["CLK0"]
    if "OUTREG" in (parameters.get("REGMODE_A"), parameters.get("REGMODE_B")):
        assert parameters["REGMODE_A"] == parameters["REGMODE_B"]
        assert (pins["OCEA"], pins["OCEB"], pins["CLKA"]) == (["1"], ["1"], pins["CLKB"])
        return pins["CLKB"]
    return []


def origins(top):
    """For each output bit: the pin that it comes from, and the clocks of the plain registers."""
    drivers = {
        bit: (name, pin)
        for name, cell in top["cells"].items()
        for pin, bits in cell["connections"].items()
        for bit in bits
        if cell["port_directions"][pin] == "output"
    }

    def origin(bit):
        if bit not in drivers:
            return [bit]
        cell = top["cells"][drivers[bit][0]]
        pins = cell["connections"]
        if cell["type"] == "TRELLIS_FF" and "CE" not in pins and pins["LSR"] == ["0"]:
            return origin(*pins["DI"]) + pins["CLK"]
        return [drivers[bit], *inner_clock(cell)]

    return {name: [origin(bit) for bit in port["bits"]] for name, port in top["ports"].items()}


def test_only_plain_registers_move_and_nothing_else_changes(before):
    after = copy.deepcopy(before)
    absorb_output_registers(after)
    assert origins(after) == origins(before)
    moved = sorted(cell["type"] for cell in after["cells"].values() if inner_clock(cell))
    assert moved == ["DP16KD", "DP16KD", "MULT18X18D"]
    assert len(before["cells"]) - len(after["cells"]) == 18 + 36 + 36
