"""Timing constraints for the exported core, as SDC and as Vivado's XDC.

Every timing exception names cells of the core, so that none applies to the surrounding logic.
"""

from collections.abc import Collection, Mapping

_CROSSING_NOTE = """\
# The clocks are unrelated. A word that crosses between them is held while a flag passes through a
# synchroniser, so the word must arrive within one period of the fastest clock. The same bound
# limits the skew between the bits of a FIFO's Gray-coded count. set_clock_groups would override it.
"""

_SDC = """\
# Timing constraints for module zonelight. Add the ports' input and output delays yourself.
#
# By default this file treats zonelight as the top module. Inside a larger design, create your
# clocks, and then set the prefix of the core's cell names and the names of those clocks:
#
#   set zonelight_prefix display/dimming/
{example}\
#   source zonelight.sdc

if {{![info exists zonelight_prefix]}} {{
  set zonelight_prefix ""
{standalone}}}
{defaults}
# Finds the cells of a name, as the objects that the tool takes after `option`.
proc zonelight_cells {{prefix pattern {{option -to}}}} {{
  set cells {{}}
  if {{[llength [info commands get_keepers]]}} {{ ;# Quartus, whose -through takes only pins or nets
    if {{$option eq "-through"}} {{
      set cells [get_pins -compatibility_mode $prefix*$pattern*]
    }} else {{
      set cells [get_keepers $prefix*$pattern*]
    }}
    if {{![get_collection_size $cells]}} {{ ;# even an empty collection has a name
      set cells {{}}
    }}
  }} elseif {{[llength [info commands filter_collection]]}} {{ ;# Synopsys and Cadence
    set cells [filter_collection [get_cells -hierarchical *] "full_name =~ $prefix*$pattern*"]
  }} else {{ ;# OpenSTA, whose filters take no punctuation
    foreach cell [get_cells -hierarchical *] {{
      set name [get_full_name $cell]
      if {{[string match *$pattern* $name] && [string first /$prefix /$name] == 0}} {{
        lappend cells $cell
      }}
    }}
  }}
  if {{![llength $cells]}} {{
    error "zonelight.sdc: no cell is called $prefix*$pattern*; synthesis must keep the names"
  }}
  return $cells
}}

{note}\
proc zonelight_bound {{args}} {{
  set_max_delay {bound:.3f} {{*}}$args
  set_false_path -hold {{*}}$args
}}
"""

_SDC_DEFAULT = "if {{![info exists zonelight_{0}]}} {{ set zonelight_{0} {0} }}\n"
_SDC_CLOCK = "[get_clocks $zonelight_{}_clk]"

_XDC = """\
# Timing constraints for each instance of module zonelight. zonelight_vivado.tcl reads them with
# `read_xdc -ref zonelight`. If zonelight is the top module, read zonelight_ooc.xdc and then this.

{clocks}
set_property ASYNC_REG TRUE [get_cells -hierarchical {{stage0_reg* stage1_reg*}}]

{note}"""

_XDC_CLOCK = "set zonelight_{0} [get_clocks -of_objects [get_ports {0}]]\n"
_XDC_CELLS = "[get_cells -hierarchical -filter {{IS_SEQUENTIAL && NAME =~ *{}*}}]"

_OOC = "# The clocks and unclocked ports of module zonelight, for when it is the top module.\n"

_CPH = (
    "create_generated_clock -name tcon_cph -source [get_ports video_clk] -divide_by 1 -invert "
    "[get_ports tcon_cph]"
)

_UNCLOCKED = {"uart_rx": "from", "tables_rst": "from", "tables_ready": "to"}
_UNCLOCKED |= {"i2c_scl_i": "from", "i2c_sda_i": "from"}


def timing_constraints(
    mhz: Mapping[str, float], ports: Collection[str], *, measures_leds: bool = False
) -> dict[str, str]:
    """The text of each constraint file, by its suffix. `mhz` gives each domain's frequency.

    With `measures_leds`, the core has a FIFO that carries the measurements to the video clock.
    """
    names, bound = [f"{domain}_clk" for domain in mhz], 1000 / max(mhz.values())
    standalone = [
        f"create_clock -name {name} -period {1000 / rate:.3f} [get_ports {name}]"
        for name, rate in zip(names, mhz.values(), strict=True)
    ]
    standalone += [_CPH] * ("tcon_cph" in ports)
    standalone += [
        f"set_false_path -{direction} [get_ports {p}]"
        for p, direction in _UNCLOCKED.items()
        if p in ports
    ]

    sdc = _SDC.format(
        example="".join(f"#   set zonelight_{name} my_{name}\n" for name in names),
        standalone="".join(f"  {line}\n" for line in standalone),
        defaults="".join(map(_SDC_DEFAULT.format, names)),
        note=_CROSSING_NOTE,
        bound=bound,
    )
    xdc = _XDC.format(clocks="".join(map(_XDC_CLOCK.format, names)), note=_CROSSING_NOTE)
    limit = f"set_max_delay -datapath_only {bound:.3f}"
    for source, cells in _synchronisers(mhz, measures_leds):
        sdc += f"zonelight_bound -from {_SDC_CLOCK.format(source)} -to {_sdc_cells(cells)}\n"
        xdc += f"{limit} -from $zonelight_{source}_clk -to {_XDC_CELLS.format(cells)}\n"
    for source, cells, sink in _held_words(mhz, measures_leds):
        sdc += (
            f"zonelight_bound -from {_SDC_CLOCK.format(source)} "
            f"-through {_sdc_cells(cells, '-through')} -to {_SDC_CLOCK.format(sink)}\n"
        )
        xdc += f"{limit} -from {_XDC_CELLS.format(cells)} -to $zonelight_{sink}_clk\n"
    return {
        ".sdc": sdc,
        ".xdc": xdc,
        "_ooc.xdc": _OOC + "".join(f"{line}\n" for line in standalone),
    }


def _sdc_cells(part: str, *option: str) -> str:
    """Match cells by part of their name. Tools differ in their hierarchy separator, hence `?`."""
    return f"[zonelight_cells $zonelight_prefix {' '.join((part.replace('/', '?'), *option))}]"


def _synchronisers(domains: Collection[str], measures_leds: bool) -> list[tuple[str, str]]:
    """The synchronisers of single bits, as (source domain, part of the cells' names)."""
    reset = [("system", "/rst_cdc/stage1")] * measures_leds
    return [(domain, "/stage0") for domain in domains] + reset


def _held_words(domains: Collection[str], measures_leds: bool) -> list[tuple[str, str, str]]:
    """The registers and RAMs that hold a word while another clock domain reads it.

    Each is given as (source domain, part of the cells' names, destination domain).
    """
    words = [("video", "/resting/", "system"), ("system", "/resting/", "video")]
    words += [("system", "/outputs*/storage", "video")] * measures_leds
    if "memory" in domains:
        words += [
            ("video", "/resting_page/", "memory"),
            ("video", "frame_delay*/cells", "memory"),
            ("memory", "frame_delay*/cells", "video"),
        ]
    return words
