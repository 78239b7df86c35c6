"""Timing constraints for the exported core, as SDC and as Vivado's XDC."""

_HEAD = """\
# Timing constraints for module zonelight. Inside a larger design, leave out create_clock and
# name your own clocks. The delays of the ports depend on your board, and are yours to add.
"""

_CLOCK = "create_clock -name {name}_clk -period {period:.3f} [get_ports {name}_clk]\n"

_CPH = """\
create_generated_clock -name tcon_cph -source [get_ports video_clk] -divide_by 1 -invert \\
    [get_ports tcon_cph]
"""

_CROSSING = """
# The clocks are unrelated. A word that crosses rests while a flag passes a synchroniser, so it
# must arrive within one period of the faster clock. set_clock_groups would lift that bound.
"""

_COUNTS = """\
# The same bound keeps the bits of a FIFO's Gray count in step between video_clk and memory_clk.
"""

_SDC = """\
set_max_delay {bound:.3f} -from [get_clocks {source}] -to [get_clocks {sink}]
set_false_path -hold -from [get_clocks {source}] -to [get_clocks {sink}]
"""

_XDC = """\
set_max_delay -datapath_only {bound:.3f} -from [get_clocks {source}] -to [get_clocks {sink}]
"""

_SYNCHRONISERS = """\
set_property ASYNC_REG TRUE [get_cells -hierarchical {stage0_reg* stage1_reg*}]
"""

_UNCLOCKED = {"uart_rx": "from", "tables_rst": "from", "tables_ready": "to"}


def timing_constraints(
    video_mhz: float, system_mhz: float, ports: set[str], memory_mhz: float | None = None
) -> dict[str, str]:
    """The text for each of the suffixes "sdc" and "xdc"."""
    rates = {"video": video_mhz, "system": system_mhz, "memory": memory_mhz}
    periods = {name: 1000 / mhz for name, mhz in rates.items() if mhz}
    head = _HEAD + "".join(_CLOCK.format(name=name, period=periods[name]) for name in periods)
    head += _CPH * ("tcon_cph" in ports)
    for port, direction in _UNCLOCKED.items():
        head += f"set_false_path -{direction} [get_ports {port}]\n" * (port in ports)
    head += _CROSSING + _COUNTS * ("memory" in periods)

    def crossings(template: str) -> str:
        """Every crossing has the video clock on one side."""
        others = [name for name in periods if name != "video"]
        ways = [way for other in others for way in (("video", other), (other, "video"))]
        return "".join(
            template.format(bound=min(periods[a], periods[b]), source=f"{a}_clk", sink=f"{b}_clk")
            for a, b in ways
        )

    return {"sdc": head + crossings(_SDC), "xdc": head + crossings(_XDC) + _SYNCHRONISERS}
