"""The pulses of the timing controller: their defaults, and the rules that they must keep."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from ..blocks import BlockSpec, Member, Setting
from ..lib.levels import mode_setting
from ..panel import Panel
from ..panel.sections.tcon import INVERSIONS
from ..timing import Timing, lowest_refresh

RESTART_CLOCKS = 2
"""Every pulse has ended this many clocks before the next line's data do."""

_LD_NS = 500
_PULSES = {"ld": "LD is high", "stv": "STV is high", "cpv": "CPV is high", "gate": "OE is low"}


def position_bits(timing: Timing) -> int:
    return timing.line_clocks.bit_length()


def timeout_clocks(panel: Panel) -> int:
    """System clocks without a whole scan after which the drivers are switched off."""
    return ceil(panel.tcon.timeout_frames / lowest_refresh(panel) * panel.host.clock_mhz * 1e6)


def slack_clocks(panel: Panel) -> int:
    """System clocks by which a polarity may be behind and still give way: half the longest frame.

    Without slack, a steady rate's jitter would make a polarity repeat now and then.
    """
    return ceil(panel.host.clock_mhz * 1e6 / lowest_refresh(panel) / 2)


def _registers(panel: Panel, timing: Timing) -> Sequence[Member]:
    """The settings for video in the mode `timing`. Refuses what breaks the drivers' rules."""
    tcon, bits = panel.tcon, position_bits(timing)
    if tcon.max_cph_mhz and timing.clock_mhz > tcon.max_cph_mhz:
        panel.refuse(
            "tcon.max_cph_mhz",
            f"CPH would run at {timing.clock_mhz:g} MHz; "
            "raise video.pixels_per_clock or lower video.refresh",
        )
    members = [
        mode_setting("inversion", tcon.inversion, INVERSIONS),
        Setting("sth_lead", 2, tcon.sth_lead, "Clocks from STH's rise to the first data."),
        Setting("sth_width", 2, tcon.sth_width, "Clocks for which STH is high."),
    ]
    for name, (start, width) in _Schedule(panel, timing).pulses().items():
        what = _PULSES[name]
        members += [
            Setting(f"{name}_start", bits, start, f"Clocks from a line's last data until {what}."),
            Setting(f"{name}_width", bits, width, f"Clocks for which {what}."),
        ]
    return members


TCON_BLOCK = BlockSpec(
    name="tcon",
    doc="The timing of the source and gate drivers.",
    registers=_registers,
    base=0x0500,
    size=0x40,
    offsets={
        "inversion": 0x00,
        "sth_lead": 0x04,
        "sth_width": 0x08,
        "ld_start": 0x0C,
        "ld_width": 0x10,
        "stv_start": 0x14,
        "stv_width": 0x18,
        "cpv_start": 0x1C,
        "cpv_width": 0x20,
        "gate_start": 0x24,
        "gate_width": 0x28,
    },
    since=1,
)


@dataclass(frozen=True)
class _Schedule:
    panel: Panel
    timing: Timing

    def pulses(self) -> dict[str, tuple[int, int]]:
        """Each pulse's start and width. Every choice leaves room for those after it."""
        tcon, line, pick = self.panel.tcon, self.timing.line_clocks, self._pick
        end = line - RESTART_CLOCKS
        setup, pulse, closed = map(self._clocks, (tcon.min_stv_ns, tcon.min_cpv_ns, tcon.min_oe_ns))

        blanking = line - self.timing.h_active
        ld_end = blanking - tcon.sth_lead - tcon.min_ld_gap
        rule = (
            f"LD must be high for {tcon.min_ld_width} clocks, after the data and "
            f"{tcon.min_ld_gap} clocks before STH, in a blanking of {blanking} clocks "
            "(tcon.min_ld_width, tcon.min_ld_gap)"
        )
        ld = pick("ld_start", 1, ld_end - tcon.min_ld_width, rule)
        ld_width = pick("ld_width", tcon.min_ld_width, ld_end - ld, rule, self._clocks(_LD_NS))

        rule = (
            f"STV must be steady for {setup} clocks on each side of CPV's rise, "
            f"and CPV high and low for {pulse} each, in a line of {line} clocks "
            "(tcon.min_stv_ns, tcon.min_cpv_ns)"
        )
        last_cpv = end - max(setup, pulse, 2)
        stv = pick("stv_start", 0, last_cpv - setup, rule)
        cpv = pick("cpv_start", stv + setup, last_cpv, rule)
        stv_width = pick("stv_width", cpv + setup - stv, end - stv, rule)
        cpv_width = pick("cpv_width", pulse, min(line - pulse, end - cpv), rule, line // 2)

        rule = (
            f"OE must be high for {closed} clocks, and over LD and CPV's rise, "
            f"in a line of {line} clocks (tcon.min_oe_ns)"
        )
        gate = pick("gate_start", max(ld + ld_width, cpv) + 1, end - 1, rule, closed)
        gate_width = pick("gate_width", 1, min(end - gate, line - closed), rule, line)
        return {
            "ld": (ld, ld_width),
            "stv": (stv, stv_width),
            "cpv": (cpv, cpv_width),
            "gate": (gate, gate_width),
        }

    def _clocks(self, nanoseconds: float) -> int:
        return max(1, ceil(nanoseconds * self.timing.clock_mhz / 1000))

    def _pick(self, name: str, low: int, high: int, rule: str, usual: int = 0) -> int:
        """The key's value, or else the allowed one that is nearest to `usual`."""
        given = getattr(self.panel.tcon, name)
        if low > high:
            self.panel.refuse(f"tcon.{name}", f"no value fits: {rule}")
        if given is not None and not low <= given <= high:
            self.panel.refuse(f"tcon.{name}", f"got {given}; allowed: {low} to {high}, as {rule}")
        return min(max(usual, low), high) if given is None else given
