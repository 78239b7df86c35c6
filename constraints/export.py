"""Timing constraints for the exported core, as SDC and as Vivado's XDC."""

_CLOCKS = """\
# Timing constraints for module zonelight. Inside a larger design, leave out create_clock and
# name your own two clocks. The delays of the ports depend on your board, and are yours to add.
create_clock -name video_clk -period {video:.3f} [get_ports video_clk]
create_clock -name system_clk -period {system:.3f} [get_ports system_clk]
"""

_CPH = """\
create_generated_clock -name tcon_cph -source [get_ports video_clk] -divide_by 1 -invert \\
    [get_ports tcon_cph]
"""

_CROSSING = """
# The clocks are unrelated. A word that crosses rests while a flag passes a synchroniser, so it
# must arrive within one period of the faster clock. set_clock_groups would lift that bound.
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


def timing_constraints(video_mhz: float, system_mhz: float, ports: set[str]) -> dict[str, str]:
    """The text for each of the suffixes "sdc" and "xdc"."""
    video, system = 1000 / video_mhz, 1000 / system_mhz
    head = _CLOCKS.format(video=video, system=system) + _CPH * ("tcon_cph" in ports)
    for port, direction in _UNCLOCKED.items():
        head += f"set_false_path -{direction} [get_ports {port}]\n" * (port in ports)

    def crossings(template: str) -> str:
        ways = [("video_clk", "system_clk"), ("system_clk", "video_clk")]
        bound = min(video, system)
        return "".join(template.format(bound=bound, source=a, sink=b) for a, b in ways)

    return {
        "sdc": head + _CROSSING + crossings(_SDC),
        "xdc": head + _CROSSING + crossings(_XDC) + _SYNCHRONISERS,
    }
