"""Power sequencing for an LVDS panel: its supply, then its signal, then its backlight."""

from math import ceil
from typing import Any

from amaranth.hdl import Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ...spec.panel.sections.lvds import LvdsSection
from ..lib.pipeline import timer

POWER = wiring.Signature(
    {"supply": Out(1), "signal": Out(1), "backlight": Out(1), "standby": In(1)}
)
"""`signal` enables the LVDS drivers. `standby` takes the panel down."""


class PanelPower(wiring.Component):
    """Switches the panel on in that order while the link runs, and off in the reverse order.

    If the link fails, the backlight and the signal go off at once, and the supply waits
    `supply_off_ms` for the link to return. A reset is followed by the panel's minimum off time,
    since the panel may have been on until then. The clock must keep running.

    Members
    -------
    steady : In(1)
        The link runs. It may come from any clock.
    pins : Out(POWER)
        The enables `supply`, `signal` and `backlight`, and the input `standby`, one bit each.
    """

    def __init__(self, times: LvdsSection, clock_mhz: float) -> None:
        lasts_ms = {
            "resting": times.rest_ms,
            "supplied": times.signal_on_ms,
            "warming": times.backlight_on_ms,
            "lit": 0,
            "cooling": times.backlight_off_ms,
            "silent": times.supply_off_ms,
        }
        self._clocks = {state: ceil(ms * clock_mhz * 1000) for state, ms in lasts_ms.items()}
        super().__init__({"steady": In(1), "pins": Out(POWER)})

    def elaborate(self, platform: Any) -> Module:
        m, longest = Module(), max(self._clocks.values())
        steady, standby = Signal(), Signal()
        m.submodules.steady = cdc.FFSynchronizer(self.steady, steady)
        m.submodules.standby = cdc.FFSynchronizer(self.pins.standby, standby)
        entering, clocks = Signal(), Signal(range(longest + 1))
        over = timer(m, entering, clocks, longest, init=self._clocks["resting"])
        wanted = steady & ~standby

        def enter(state: str) -> None:
            m.next = state
            m.d.comb += [entering.eq(1), clocks.eq(self._clocks[state])]
            m.d.sync += [
                self.pins.supply.eq(state != "resting"),
                self.pins.signal.eq(state in ("warming", "lit", "cooling")),
                self.pins.backlight.eq(state == "lit"),
            ]

        exits = {
            "resting": [(over & wanted, "supplied")],
            "supplied": [(over & wanted, "warming"), (over, "resting")],
            "warming": [(~wanted, "silent"), (over, "lit")],
            "lit": [(~steady, "silent"), (standby, "cooling")],
            "cooling": [(~steady | over, "silent")],
            "silent": [(over, "resting"), (wanted, "warming")],
        }
        with m.FSM():
            for state, ways in exits.items():
                with m.State(state):
                    for condition, target in reversed(ways):  # the first listed wins
                        with m.If(condition):
                            enter(target)
        return m
