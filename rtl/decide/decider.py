"""The mode selector (block `decider`), which chooses among the dimming methods."""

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
    """Routes the levels to the pattern stage, and merges its duties with the selected method's.

    The duties are selected by the mode in which their frame was measured.

    Members
    -------
    needs : In(needs_flow(panel))
        Each sub-area's filtered level and highlight flood.
    requests : Out(request_flow(panel))
        The levels for the pattern stage to light, `tail` clocks after `needs`.
    by_pattern, by_solver : Out(1)
        High in mode `pattern`, and high in mode `optimal`.
    patterns, solver, curve, global_ : In(zone_flow(panel))
        The duties of each method, all in the same clocks. A method that is not built stays idle.
    o : Out(zone_flow(panel))
        The selected duties, `cycles` clocks after `patterns`.
    global_gain : In(signed(18))
        The extra gain for the pixels that mode `global` has chosen, in STOPS.
    gain : Out(signed(18))
        That gain if the duties came from mode `global`, and otherwise 0.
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
            """A one-hot multiplexer: the value of the mode whose flag is set, or else 0."""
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
