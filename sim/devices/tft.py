"""A pin-level model of a TFT panel's source and gate drivers (its H/V drivers).

It checks the timing controller, which drives these pins:

| Pin | Action |
|---|---|
| CPH | Clocks one beat of pixels into the source driver's shift register |
| STH | Starts a line. The first beat follows `tcon.sth_lead` clocks later |
| LD | Latches the line as it rises, and drives the line onto the columns as it falls |
| POL, POL_ODD | Give the polarities of the even and the odd columns, sampled as LD rises |
| CPV | Shifts the gate driver's register down by one row as it rises |
| STV | Is the bit that CPV shifts into the first row |
| OE | Closes all gates while it is high |
"""

from collections.abc import Mapping
from math import inf

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel
from .tfp401 import pins_of, unpack

_ROUNDING_NS = 0.5


class TftPanel:
    """The drivers' shift registers and latches, and the liquid-crystal cells that they charge.

    The gate driver's shift register powers up with random contents. The timing rules are the panel
    file's `tcon.min_*` keys and `tcon.sth_lead`.

    Attributes
    ----------
    codes, polarity
        The code and the polarity that each cell was last charged to, shaped (height, width, 3).
    scans
        A copy of `codes` and `polarity` from each time that the last row's gate closed.
    bias
        Each cell's DC bias: the sum of its signed codes over all writes. It is 0 for a still
        picture whose polarities balance, if all frames are equally long.
    lead_ns
        For each cell, the time for which it has held polarity 1, less that for polarity 0, up to
        its last write. A cell holds its charge until it is written again.
    worst_lead_ns
        The largest magnitude that any cell's `lead_ns` has had.
    violations
        One message, with its time, for each breach of a rule.
    """

    def __init__(self, panel: Panel, seed: int = 0) -> None:
        self._panel, self._rules = panel, panel.tcon
        shape = (panel.lcd.height, panel.lcd.width, 3)
        self.codes, self.polarity, self.bias = (np.zeros(shape, int) for _ in range(3))
        self.lead_ns, self.worst_lead_ns = np.zeros(shape), 0.0
        self._written_ns = np.full((panel.lcd.height, 1, 1), np.nan)
        self.scans: list[tuple[Ints, Ints]] = []
        self.violations: list[str] = []

        self._shifted = np.zeros(panel.line_beats, pins_of(panel.lanes))
        # The index of the next beat to be shifted in. It is negative between STH and the data.
        self._position = len(self._shifted)
        self._latched = self._columns = (self.codes[0].copy(), self.polarity[0].copy())
        self._gate_register = np.random.default_rng(seed).integers(0, 2, panel.lcd.height)
        self._levels = {"sth": 0, "ld": 0, "pol": 0, "pol_odd": 0, "stv": 0, "cpv": 0, "oe": 1}
        self._event_times = dict.fromkeys([*self._levels, "row", "data"], (-inf, -inf))
        self._time, self._clock = 0.0, 0

    def clock(self, time_ns: float, pins: Mapping[str, int]) -> None:
        """Handle a rising edge of CPH. `pins` holds the level of every other pin."""
        self._time, self._clock = time_ns, self._clock + 1
        edges = {name: pins[name] for name, level in self._levels.items() if pins[name] != level}
        self._source_driver(pins, edges)
        self._gate_driver(pins, edges)
        self._levels |= edges
        for name in edges:
            self._record(name)

    def _source_driver(self, pins: Mapping[str, int], edges: Mapping[str, int]) -> None:
        if edges.get("sth") == 1:
            self._require(
                self._clocks_since("ld") >= self._rules.min_ld_gap, "STH too soon after LD"
            )
            self._position = -self._rules.sth_lead
        if self._position < len(self._shifted):
            self._require(not pins["ld"], "LD while a line is shifted")
            for colour in ("red", "green", "blue") if self._position >= 0 else ():
                self._shifted[colour][self._position] = pins[colour]
            self._position += 1
            self._record("data")
        if edges.get("ld") == 1:
            self._require(self._clocks_since("data") > 1, "LD too soon after the data")
            self._require(not {"pol", "pol_odd"} & edges.keys(), "POL changes as LD rises")
            signs = np.resize([pins["pol"], pins["pol_odd"]], self.codes[0].shape)
            self._latched = unpack(self._panel, self._shifted)[: len(signs)], signs
        if edges.get("ld") == 0:
            self._require(self._clocks_since("ld") >= self._rules.min_ld_width, "LD too short")
            self._columns = self._latched

    def _gate_driver(self, pins: Mapping[str, int], edges: Mapping[str, int]) -> None:
        rules, closed = self._rules, pins["oe"] and self._levels["oe"]
        if pins["ld"] or "ld" in edges:
            self._require(closed, "a gate is open during LD")
        if "cpv" in edges:
            self._require(self._lasted("cpv", rules.min_cpv_ns), "CPV pulse too short")
        if edges.get("cpv") == 1:
            self._require(closed, "a gate is open as CPV rises")
            self._require(self._lasted("stv", rules.min_stv_ns), "STV's setup too short")
            self._gate_register = np.array([pins["stv"], *self._gate_register[:-1]])
            self._record("row")
        if "stv" in edges:
            self._require(self._lasted("row", rules.min_stv_ns), "STV's hold too short")
        if edges.get("oe") == 0:
            self._require(self._lasted("oe", rules.min_oe_ns), "OE too short")
            self._require(self._gate_register.sum() <= 1, "several gates are open")
        if edges.get("oe") == 1:
            self._charge(self._gate_register == 1)

    def _charge(self, rows: np.ndarray) -> None:
        """Copy the columns' codes into the cells of `rows`, whose gates are closing."""
        codes, signs = self._columns
        held_ns = np.nan_to_num(self._time - self._written_ns[rows])
        self.lead_ns[rows] += np.where(self.polarity[rows], held_ns, -held_ns)
        self.worst_lead_ns = abs(self.lead_ns[rows]).max(initial=self.worst_lead_ns)
        self._written_ns[rows] = self._time
        self.codes[rows], self.polarity[rows] = codes, signs
        self.bias[rows] += np.where(signs, codes, -codes)
        if rows[-1]:
            self.scans.append((self.codes.copy(), self.polarity.copy()))

    def _record(self, event: str) -> None:
        self._event_times[event] = self._time, self._clock

    def _clocks_since(self, event: str) -> float:
        return self._clock - self._event_times[event][1]

    def _lasted(self, event: str, minimum_ns: float) -> bool:
        """Whether at least `minimum_ns` have passed since the latest `event`."""
        return self._time - self._event_times[event][0] >= minimum_ns - _ROUNDING_NS

    def _require(self, holds: object, cause: str) -> None:
        if not holds:
            self.violations.append(f"{self._time:.0f} ns: {cause}")
