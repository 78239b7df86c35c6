"""The mode selector (block `decider`), which chooses among the dimming methods."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.wiring import In, Out

from ...spec.decide.decider import DECIDER_STAGE, built_modes, lacks_led
from ...spec.formats import DUTY, STOPS
from ...spec.grid import sub_area_grid
from ...spec.panel import Panel
from ...spec.panel.sections.dimming import MODES
from ...spec.places import led_places, visible_cells
from ..lib.pipeline import clocked, delay, delay_flag, larger
from ..lib.presence import each_has_led, or_zero
from ..lib.raster import next_flag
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
        The selected duties, `cycles` clocks after `patterns`. An absent LED's is 0.
    global_gain : In(signed(18))
        The extra gain for the pixels that mode `global` has chosen, in STOPS.
    gain : Out(signed(18))
        That gain if the duties came from mode `global`, and otherwise 0.
    """

    spec = DECIDER_STAGE

    tail = 2

    def __init__(self, panel: Panel) -> None:
        self._built = built_modes(panel)
        self._masks = int(not led_places(panel).complete)
        self.cycles = 2 + self._masks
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

        panel, valid = self.panel, self.needs.valid
        seen = next_flag(m, visible_cells(panel, sub_area_grid(panel)), valid)
        for_curve = "curve" in self._built and lacks_led(panel).any()
        unlit = next_flag(m, lacks_led(panel), valid) if for_curve else None
        for needs, requests in zip(self.needs.payload, self.requests.payload, strict=True):
            flood = or_zero(seen, needs.flood)
            levels = {} if unlit is None else {"curve": Mux(unlit, needs.level, 0)}
            wide = when(selected, {"pattern": needs.level})
            home = when(selected, {"max": needs.level} | levels)
            wide_flood = when(selected, {"pattern": flood})
            home_flood = when(selected, {"max": flood, "curve": flood})
            m.d.sync += [
                requests.wide.eq(larger(clocked(m, wide), clocked(m, wide_flood))),
                requests.home.eq(larger(clocked(m, home), clocked(m, home_flood))),
            ]

        methods = {"optimal": self.solver, "curve": self.curve, "global": self.global_}
        off = ~Cat(*measured.values()).any()
        present = each_has_led(m, panel, self.patterns.valid)
        for colour, duty in enumerate(self.o.payload):
            rules = {mode: method.payload[colour] for mode, method in methods.items()}
            rule = clocked(m, Mux(off, DUTY.one, when(measured, rules)))
            chosen = larger(rule, clocked(m, self.patterns.payload[colour]))
            m.d.sync += duty.eq(or_zero(present, delay(m, chosen, self._masks)))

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
