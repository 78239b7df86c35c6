"""A TFT panel behind bare source and gate drivers, known only through their pins."""

from collections.abc import Mapping
from math import inf

import numpy as np

from ...spec.formats import Ints
from ...spec.panel import Panel
from .tfp401 import pins_of, unpack

_ROUNDING_NS = 0.5


class TftPanel:
    """Shift registers, latches, gates and cells. The gate driver powers up holding noise.

    The drivers' rules are the `tcon.min_*` keys and `tcon.sth_lead`. Each breach adds a line to
    `violations`.

    Attributes
    ----------
    codes, polarity : what each cell was last charged to, shaped (height, width, 3).
    scans : a copy of both, from each time that the last row's gate closed.
    bias : each cell's signed codes, summed over its writes. A balanced still picture gives 0.
    """

    def __init__(self, panel: Panel, seed: int = 0) -> None:
        self._panel, self._rules = panel, panel.tcon
        shape = (panel.lcd.height, panel.lcd.width, 3)
        self.codes, self.polarity, self.bias = (np.zeros(shape, int) for _ in range(3))
        self.scans: list[tuple[Ints, Ints]] = []
        self.violations: list[str] = []

        self._shifted = np.zeros(panel.line_beats, pins_of(panel.lanes))
        self._position = len(self._shifted)  # of the beat that is due; negative before the first
        self._latched = self._columns = (self.codes[0].copy(), self.polarity[0].copy())
        self._tokens = np.random.default_rng(seed).integers(0, 2, panel.lcd.height)
        self._levels = {"sth": 0, "ld": 0, "pol": 0, "pol_odd": 0, "stv": 0, "cpv": 0, "oe": 1}
        self._changed = dict.fromkeys([*self._levels, "row", "data"], (-inf, -inf))
        self._time, self._clock = 0.0, 0

    def clock(self, time_ns: float, pins: Mapping[str, int]) -> None:
        """A rising edge of CPH, with the level of every other pin."""
        self._time, self._clock = time_ns, self._clock + 1
        edges = {name: pins[name] for name, level in self._levels.items() if pins[name] != level}
        self._source_driver(pins, edges)
        self._gate_driver(pins, edges)
        self._levels |= edges
        for name in edges:
            self._mark(name)

    def _source_driver(self, pins: Mapping[str, int], edges: Mapping[str, int]) -> None:
        if edges.get("sth") == 1:
            self._require(self._clocks("ld") >= self._rules.min_ld_gap, "STH too soon after LD")
            self._position = -self._rules.sth_lead
        if self._position < len(self._shifted):
            self._require(not pins["ld"], "LD while a line is shifted")
            for colour in ("red", "green", "blue") if self._position >= 0 else ():
                self._shifted[colour][self._position] = pins[colour]
            self._position += 1
            self._mark("data")
        if edges.get("ld") == 1:
            self._require(self._clocks("data") > 1, "LD too soon after the data")
            self._require(not {"pol", "pol_odd"} & edges.keys(), "POL changes as LD rises")
            signs = np.resize([pins["pol"], pins["pol_odd"]], self.codes[0].shape)
            self._latched = unpack(self._panel, self._shifted)[: len(signs)], signs
        if edges.get("ld") == 0:
            self._require(self._clocks("ld") >= self._rules.min_ld_width, "LD too short")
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
            self._tokens = np.array([pins["stv"], *self._tokens[:-1]])
            self._mark("row")
        if "stv" in edges:
            self._require(self._lasted("row", rules.min_stv_ns), "STV's hold too short")
        if edges.get("oe") == 0:
            self._require(self._lasted("oe", rules.min_oe_ns), "OE too short")
            self._require(self._tokens.sum() <= 1, "several gates are open")
        if edges.get("oe") == 1:
            self._charge(self._tokens == 1)

    def _charge(self, rows: np.ndarray) -> None:
        codes, signs = self._columns
        self.codes[rows], self.polarity[rows] = codes, signs
        self.bias[rows] += np.where(signs, codes, -codes)
        if rows[-1]:
            self.scans.append((self.codes.copy(), self.polarity.copy()))

    def _mark(self, event: str) -> None:
        self._changed[event] = self._time, self._clock

    def _clocks(self, event: str) -> float:
        return self._clock - self._changed[event][1]

    def _lasted(self, event: str, least_ns: float) -> bool:
        return self._time - self._changed[event][0] >= least_ns - _ROUNDING_NS

    def _require(self, holds: object, cause: str) -> None:
        if not holds:
            self.violations.append(f"{self._time:.0f} ns: {cause}")
