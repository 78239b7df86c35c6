"""Produces the files of `zonelight export`: the Verilog, and what an integrator needs with it."""

from collections import Counter
from collections.abc import Callable

from amaranth.lib import wiring

from ...constraints.export import timing_constraints
from ...spec.admit.frame_rate import TOLERANCE, has_range
from ...spec.panel import Panel
from ...spec.timing import lowest_refresh
from ...spec.video.frame_delay import Demand, ring_of
from ...toolchain.datasheet import TOP, Datasheet, Port
from ...toolchain.markdown import table
from ...toolchain.registers import c_header
from ...toolchain.system_rdl import system_rdl
from ...toolchain.verilog import flat_ports, to_verilog
from ..families import FAMILIES
from .annotations import with_interfaces, with_ram_attributes, with_waivers
from .asic import AsicCore
from .asic_macros import Macros, count_gates
from .scripts import VIVADO, fusesoc_core
from .top import ExportedCore

FILE_NAMES = (
    *(TOP + end for end in (".v", "_memories.v", ".sdc", ".xdc", "_ooc.xdc", "_vivado.tcl")),
    *(f"{TOP}.h", f"{TOP}.rdl", f"{TOP}.core", "ports.md", "memories.md"),
    *(name for family in FAMILIES for name in family.export_files(TOP)),
)
"""Every file that an export may have, outside bench/."""

# The clock and the purpose of each group of ports, by the prefix of the ports' names.
_GROUPS = {
    "video_in_": ("video_clk", "Video in; DE and syncs of either polarity"),
    "video_ahead_": ("video_clk", "The next frame's pixels"),
    "video_out_": ("video_clk", "Video out"),
    "lvds_in_": ("video_clk", "From the deserialiser, by link and lane; bit 0 came first"),
    "lvds_out_": ("video_clk", "To the serialiser, by link and lane; bit 0 goes first"),
    "s_axis_": ("video_clk", "AXI4-Stream video in"),
    "m_axis_": ("video_clk", "AXI4-Stream video out"),
    "tcon_": ("video_clk", "Source and gate drivers"),
    "m_axi_": ("memory_clk", "The frame delay's memory: AXI4"),
    "s_axi_": ("system_clk", "Registers: AXI4-Lite"),
    "wb_": ("system_clk", "Registers: classic Wishbone, word addresses"),
    "uart_": ("system_clk", "Registers: UART; tie `uart_rx` high if unused"),
    "leds_": ("system_clk", "LED drivers"),
    "adc_": ("system_clk", "Converters of the photo-sensors"),
    "alarm_": ("system_clk", "Low for a fault of the protected regions, and in reset"),
    "i2c_scl_i": ("none", "Level of the sensors' SCL, which needs a pull-up"),
    "i2c_sda_i": ("none", "Level of the sensors' SDA, which needs a pull-up"),
    "i2c_": ("system_clk", "High pulls that line low; otherwise leave it floating"),
    "video_lost": (
        "system_clk",
        "The video clock has stopped, or the source is silent or out of range",
    ),
    "tables_": ("none", "Loading the tables after power-up"),
}


def export(
    panel: Panel,
    bus: str,
    *,
    asic: bool = False,
    gates: bool = False,
    bench: Callable[[Datasheet], dict[str, str]] | None = None,
) -> dict[str, str]:
    """The text of each exported file, by its name.

    `bus` is "parallel" or "axi". With `asic`, the memories are separate modules, and `gates` then
    adds a gate count from Yosys. `bench`, if given, returns the test bench's files for the folder
    bench/.
    """
    core = ExportedCore(panel, bus)
    top = AsicCore(core) if asic else core
    sheet = datasheet(core, top)
    if isinstance(top, AsicCore):
        logic = top.verilog(TOP)
        macros = top.macros.verilog()
        size = count_gates(logic, macros, TOP) if gates else {}
        files = {f"{TOP}_memories.v": with_waivers(macros)}
        files["memories.md"] = _memory_list(top.macros, size)
    else:
        logic = with_ram_attributes(to_verilog(top, TOP))
        files = dict(file for family in FAMILIES for file in family.export_files(TOP).items())
    files = {f"{TOP}.v": with_waivers(with_interfaces(logic, sheet))} | files

    constraints = timing_constraints(sheet.clocks, sheet.ports, measures_leds=panel.corrects_leds)
    files |= {TOP + end: text for end, text in constraints.items()}
    sizes = {"FRAME_DELAY_BYTES": ring_of(panel).bytes} if core.demand else {}
    files |= {
        f"{TOP}_vivado.tcl": VIVADO,
        f"{TOP}.h": c_header(sheet.registers, sizes),
        f"{TOP}.rdl": system_rdl(sheet.registers),
        "ports.md": _port_list(sheet, core.demand),
    }
    if bench:
        files |= {f"bench/{name}": text for name, text in bench(sheet).items()}
    return files | {f"{TOP}.core": fusesoc_core(files)}


def datasheet(core: ExportedCore, top: wiring.Component) -> Datasheet:
    """Describe the exported module `top`, which is `core` itself or its ASIC wrapper."""
    ports = {}
    for name, (signal, flow) in flat_ports(top).items():
        group = next(group for start, group in _GROUPS.items() if name.startswith(start))
        ports[name] = Port(len(signal), flow == wiring.In, *group)
    controller = core.controller
    return Datasheet(
        panel=core.panel,
        timing=controller.timing,
        registers=controller.map,
        clocks=core.clocks,
        ports=ports,
        latency=core.latency,
        recovery=controller.core.schedule.recovery,
    )


def _port_list(sheet: Datasheet, demand: Demand | None) -> str:
    """The text of ports.md."""
    panel, timing = sheet.panel, sheet.timing
    rows: list[tuple[object, ...]] = []
    for domain, mhz in sheet.clocks.items():
        rows.append((f"`{domain}_clk`", "in", 1, "", f"{mhz:g} MHz"))
        rows.append((f"`{domain}_rst`", "in", 1, f"{domain}_clk", "Synchronous, active high"))
    for name, port in sheet.ports.items():
        rows.append(
            (f"`{name}`", "in" if port.is_input else "out", port.bits, port.clock, port.use)
        )
    return (
        f"# Module `{TOP}`\n\n"
        f"- {panel.lcd.width} x {panel.lcd.height} pixels of {panel.lcd.bits} bits, "
        f"{panel.lanes} per clock; {panel.backlight.columns} x {panel.backlight.rows} zones.\n"
        f"- In: {panel.video.range} range. Out: full range, {panel.output_bits} bits"
        f"{', dithered' * panel.dithers}.\n"
        f"- Built for {timing.lines} lines of {timing.line_clocks} clocks, "
        f"{timing.refresh:.4g} times a second.\n"
        + _range_facts(panel) * has_range(panel)
        + f"- Latency: {sheet.latency} clocks.\n"
        + f"- A line's last beat ends with {panel.spare_lanes} spare lanes, which are ignored.\n"
        * bool(panel.spare_lanes)
        + (_frame_delay_facts(panel, demand) if demand else "")
        + "\n"
        + table(("Port", "Direction", "Bits", "Clock", "Use"), rows)
    )


def _range_facts(panel: Panel) -> str:
    return (
        f"- Variable refresh down to {lowest_refresh(panel):.4g} Hz. A frame over {TOLERANCE:.0%} "
        "outside the range is a fault, so a stream must keep to it too.\n"
    )


def _frame_delay_facts(panel: Panel, demand: Demand) -> str:
    """The lines of ports.md that state what the frame delay needs from its memory."""
    ring = ring_of(panel)
    return (
        "- The pixels come out a frame later than that.\n"
        f"- Memory: {ring.bytes:,} bytes from {panel.frame_delay.base:#x}, in bursts of "
        f"{ring.burst_bytes} bytes, up to {ring.fifo_words // ring.burst_words} outstanding "
        "each way.\n"
        f"- It must take {demand.megabytes_per_second:,.1f} MB/s and give as much during a line, "
        f"and answer within {demand.latency_ns:,} ns.\n"
    )


def _memory_list(macros: Macros, size: dict[str, int]) -> str:
    """The text of memories.md. `size` holds the gate counts, if any."""
    totals = {**size, "RAM bits": macros.bits(rom=False), "ROM bits": macros.bits(rom=True)}
    rows = [(f"`{it.name}`", it.depth, it.width, n) for it, n in Counter(macros.instances).items()]
    return (
        "# Memories\n\n"
        + "".join(f"- {number:,} {name}\n" for name, number in totals.items())
        + "\n"
        + table(("Module", "Words", "Bits", "Instances"), sorted(rows))
    )
