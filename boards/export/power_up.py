"""Adds a power-up reset to the registers that an FPGA's configuration would have initialised."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from amaranth.hdl import Const, Fragment, Module, Signal, Value
from amaranth.hdl._ast import Assign, SignalSet, Switch
from amaranth.hdl._xfrm import LHSMaskCollector, ValueTransformer
from amaranth.lib.cdc import FFSynchronizer


def with_power_up_reset(fragment: Fragment, reset: Value) -> Module:
    """Wrap `fragment` so that `reset` initialises each reset-less register that can hold its value.

    Such a register could otherwise stay unknown for ever. The other reset-less registers are
    pipeline stages, which fill with known values by themselves. `reset` is synchronised to each
    domain, and acts from that domain's third clock.
    """
    m, resets = Module(), defaultdict[str, Signal](lambda: Signal(name="powering_up"))
    _insert_resets(fragment, resets)
    m.submodules.core = fragment
    for domain, synchronised in sorted(resets.items()):
        m.submodules[f"{domain}_power_up"] = FFSynchronizer(reset, synchronised, o_domain=domain)
    return m


def _insert_resets(fragment: Fragment, resets: Mapping[str, Signal]) -> None:
    for inner, *_ in fragment.subfragments:
        _insert_resets(inner, resets)
    for domain, statements in list(fragment.statements.items()):
        if domain != "comb" and (assignments := _initialisations(statements)):
            fragment.add_statements(domain, Switch(resets[domain], [(1, assignments, None)]))


def _initialisations(statements: Iterable[Any]) -> list[Assign]:
    """An assignment of the initial value to each register in `statements` that needs the reset.

    A register does not need it if an unconditional assignment overwrites it without reading it.
    """
    overwritten, driven = SignalSet(), LHSMaskCollector()
    for statement in statements:
        driven.visit_stmt(statement)
        if isinstance(statement, Assign):
            overwritten |= statement.lhs._lhs_signals() - _SignalsRead().of(statement.rhs)
    return [
        signal[start:stop].eq(Const(signal.init, signal.shape())[start:stop])
        for signal, start, stop in driven.chunks()
        if signal.reset_less and signal not in overwritten
    ]


class _SignalsRead(ValueTransformer):
    """Collects the signals in an expression. Amaranth's own method fails on a `ResetSignal`."""

    def of(self, value: Value) -> SignalSet:
        self._found = SignalSet()
        self.on_value(value)
        return self._found

    def on_Signal(self, value: Signal) -> Signal:  # noqa: N802
        self._found.add(value)
        return value
