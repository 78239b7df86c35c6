"""The export's files for third-party tools, each read by its own tool where that is available."""

import json
import re

import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from systemrdl import RDLCompiler

from support.video_export import small_panel
from zonelight import load_panel
from zonelight.boards.export.annotations import with_interfaces, with_ram_attributes
from zonelight.boards.export.export import datasheet
from zonelight.boards.export.top import ExportedCore
from zonelight.boards.families import ICE40
from zonelight.host.design import register_map
from zonelight.rtl.lib.ram import Ram, rom
from zonelight.spec.blocks import Addresses, Block, Command, Reading, Setting, Table
from zonelight.spec.register_map import RegisterMap
from zonelight.toolchain.system_rdl import system_rdl
from zonelight.toolchain.tools import run_yowasp
from zonelight.toolchain.verilog import to_verilog


def compiled(registers, folder):
    (folder / "map.rdl").write_text(system_rdl(registers))
    compiler = RDLCompiler()
    compiler.compile_file(str(folder / "map.rdl"))
    return compiler.elaborate().top


def test_the_systemrdl_compiler_finds_every_register_in_its_place(tmp_path):
    registers = register_map(small_panel("dimming.mode=max", "frame_delay.enabled=true"))
    top = compiled(registers, tmp_path)
    found = {
        f"{block.inst_name}.{reg.inst_name}": (
            (reg.absolute_address, reg.fields()[0].width),
            (reg.has_sw_readable, reg.has_sw_writable),
            (reg.get_property("zonelight_entries"), bool(reg.get_property("zonelight_staged"))),
        )
        for block in top.children()
        for reg in block.registers()
    }
    assert found == {
        r.name: ((r.address, r.bits or 32), (r.readable, r.writable), (r.depth, r.staged))
        for r in registers
    }
    assert top.find_by_path("host.id.value").get_property("reset") == 0x5A4F4E45


def test_keywords_quotes_and_negative_numbers_survive_systemrdl(tmp_path):
    doc = 'A "level" \\ of sorts.'
    members = [Setting("level", 8, -2, doc, signed=True), Table("mem", 3, [1, 2], "")]
    members = [*members, Reading("signal", 1, ""), Command("ref", "")]
    offsets = {member.name: 4 * n for n, member in enumerate(members)}
    block = Block("tone", "", members, addresses=Addresses(0x0800, 0x100, offsets))
    top = compiled(RegisterMap(load_panel("small"), video=[block]), tmp_path)
    level, *others = top.find_by_path("tone").registers()
    assert [it.inst_name for it in others] == ["mem", "signal", "ref"]
    assert level.get_property("desc") == doc
    assert level.fields()[0].get_property("reset") == 0xFE
    assert level.fields()[0].get_property("zonelight_signed")


def test_vivado_is_told_each_bus_with_its_clock_and_reset():
    core = ExportedCore(small_panel("dimming.mode=max", "frame_delay.enabled=true"), "axi")
    sheet = datasheet(core, core)
    names = [*sheet.ports, *(f"{d}_{end}" for d in sheet.clocks for end in ("clk", "rst"))]
    module = "".join(f"  input {name};\n" for name in names) + "endmodule\n"
    inner = f"module inner();\n{module}"
    marked = with_interfaces(f"module zonelight();\n{module}{inner}", sheet)
    assert marked.endswith(inner)
    said = {
        port: re.findall('"(.*)"', attributes)
        for attributes, port in re.findall(r"((?:.*\*\)\n)+)  input (\w+)", marked)
    }
    assert set(names) - set(said) == {n for n in names if re.match("leds|uart|video_lost", n)}
    assert said["s_axis_tuser"] == ["xilinx.com:interface:axis:1.0 s_axis TUSER"]
    assert said["m_axi_rlast"] == ["xilinx.com:interface:aximm:1.0 m_axi RLAST"]
    assert said["s_axi_awaddr"][1] == "PROTOCOL AXI4LITE"
    assert said["video_rst"] == [
        "xilinx.com:signal:reset:1.0 video_rst RST",
        "POLARITY ACTIVE_HIGH",
    ]
    assert [said[f"{domain}_clk"][1] for domain in sheet.clocks] == [
        "ASSOCIATED_BUSIF s_axis:m_axis, ASSOCIATED_RESET video_rst",
        "ASSOCIATED_BUSIF s_axi, ASSOCIATED_RESET system_rst",
        "ASSOCIATED_BUSIF m_axi, ASSOCIATED_RESET memory_rst",
    ]


ENTRIES = [(n * 37 + 11) % 4096 for n in range(256)]
"""Twelve bits leave four of an iCE40's block RAM unused."""


class Tables(wiring.Component):
    def __init__(self):
        super().__init__({"addr": In(8), "data": In(12), "en": In(1), "a": Out(12), "b": Out(12)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = ram = Ram(12, len(ENTRIES), ENTRIES)
        m.d.comb += [*ram.write(~self.addr, self.data, self.en), ram.read_addr.eq(self.addr)]
        m.d.comb += [self.a.eq(ram.read_data), self.b.eq(rom(m, ENTRIES, self.addr))]
        return m


@pytest.mark.slow
def test_the_script_for_an_ice40_keeps_every_bit_of_the_tables(tmp_path):
    verilog = with_ram_attributes(to_verilog(Tables(), "top"))
    assert verilog.count('ramstyle = "no_rw_check" *)') == 2
    assert verilog.count('/* synthesis syn_ramstyle = "no_rw_check" */;') == 2
    (tmp_path / "top.v").write_text(verilog)
    (tmp_path / "zonelight.v").touch()
    script = ICE40.export_files("zonelight")["zonelight_ice40.ys"]
    (tmp_path / "zonelight_ice40.ys").write_text(script)

    def ones_in_each_block(commands):
        run_yowasp("yosys", ["-q", "-p", commands], tmp_path)
        cells = json.loads((tmp_path / "top.json").read_text())["modules"]["top"]["cells"].values()
        blocks = [cell["parameters"] for cell in cells if cell["type"] == "SB_RAM40_4K"]
        return [sum(it[f"INIT_{n:X}"].count("1") for n in range(16)) for it in blocks]

    ones = sum(entry.bit_count() for entry in ENTRIES)
    assert ones_in_each_block(re.search("-p '(.*)'", script)[1]) == [ones, ones]
    # When this fails, Yosys has been mended and the script can go.
    assert max(ones_in_each_block("read_verilog top.v; synth_ice40 -json top.json")) < ones
