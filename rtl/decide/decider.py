"""The choice among the dimming methods."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ...spec.decide.decider import DECIDER_STAGE, built_modes
from ...spec.formats import DUTY, STOPS
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import MODES
from ..lib.pipeline import clocked, delay_flag, larger
from ..ports import needs_flow, request_flow, zone_flow
from ..stage import Stage


class Decider(Stage):
    """Says what the patterns are to light, and merges their duties with those of the mode's rule.

    Members
    -------
    needs, asks : from the sub-areas to the patterns, `tail` clocks apart.
    by_pattern, by_solver : the mode is `pattern`; it is `optimal`.
    patterns, solver, curve, global_ : each method's duties, in step. One not built stays idle.
    global_gain, gain : that mode's extra gain for the pixels, and the one in force.
    """

    spec = DECIDER_STAGE

    tail = 2
    cycles = 2

    def __init__(self, panel: Panel) -> None:
        self._built = built_modes(panel)
        members = {
            "needs": In(needs_flow(panel)),
            "requests": Out(request_flow(panel)),
            "by_pattern": Out(1),
            "by_solver": Out(1),
            "patterns": In(zone_flow(panel)),
            "solver": In(zone_flow(panel)),
            "curve": In(zone_flow(panel)),
            "global_": In(zone_flow(panel)),
            "o": Out(zone_flow(panel)),
            "global_gain": In(signed(STOPS.bits)),
            "gain": Out(signed(STOPS.bits)),
        }
        super().__init__(panel, members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        selected = {
            mode: clocked(m, self.control.mode == MODES.index(mode), mode) for mode in self._built
        }
        measured = {mode: Signal(name=f"measured_{mode}") for mode in self._built if mode != "off"}
        with m.If(self.needs.valid):
            m.d.sync += [flag.eq(selected[mode]) for mode, flag in measured.items()]

        def when(flags: dict[str, Any], values: dict[str, Value]) -> Any:
            """The value of the mode whose flag is set, else 0."""
            assert values.keys() <= set(MODES)
            result: Any = 0
            for mode in self._built:
                if mode in values:
                    result |= Mux(flags[mode], values[mode], 0)
            return result

        for needs, requests in zip(self.needs.payload, self.requests.payload, strict=True):
            wide = when(selected, {"pattern": needs.level})
            home = when(selected, {"max": needs.level})
            wide_flood = when(selected, {"pattern": needs.flood})
            home_flood = when(selected, {"max": needs.flood, "curve": needs.flood})
            m.d.sync += [
                requests.wide.eq(larger(clocked(m, wide), clocked(m, wide_flood))),
                requests.home.eq(larger(clocked(m, home), clocked(m, home_flood))),
            ]

        methods = {"optimal": self.solver, "curve": self.curve, "global": self.global_}
        off = ~Cat(*measured.values()).any()
        for colour, duty in enumerate(self.o.payload):
            rules = {mode: method.payload[colour] for mode, method in methods.items()}
            rule = clocked(m, Mux(off, DUTY.one, when(measured, rules)))
            m.d.sync += duty.eq(larger(rule, clocked(m, self.patterns.payload[colour])))

        if "global" in measured:
            shown = Signal()
            with m.If(self.patterns.valid):
                m.d.sync += shown.eq(measured["global"])
            m.d.sync += self.gain.eq(Mux(shown, self.global_gain, 0))
        m.d.comb += [
            self.by_pattern.eq(selected["pattern"]),
            self.by_solver.eq(selected.get("optimal", 0)),
            self.requests.valid.eq(delay_flag(m, self.needs.valid, self.tail)),
            self.o.valid.eq(delay_flag(m, self.patterns.valid, self.cycles)),
        ]
        return m
