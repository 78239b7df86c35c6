"""A reset at power-up for the registers that an FPGA's configuration would have set."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from amaranth.hdl import Const, Fragment, Module, Signal, Value
from amaranth.hdl._ast import Assign, SignalSet, Switch
from amaranth.hdl._xfrm import LHSMaskCollector, ValueTransformer
from amaranth.lib.cdc import FFSynchronizer


def with_power_up_reset(fragment: Fragment, reset: Value) -> Module:
    """`fragment`, in which `reset` sets each register that has no reset and can keep its value.

    Such a register could stay unknown for ever. The others are stages of pipelines, which fill
    with known values by themselves. `reset` acts from the third clock of each domain.
    """
    m, resets = Module(), defaultdict[str, Signal](lambda: Signal(name="powering_up"))
    _insert(fragment, resets)
    m.submodules.core = fragment
    for domain, synchronised in sorted(resets.items()):
        m.submodules[f"{domain}_power_up"] = FFSynchronizer(reset, synchronised, o_domain=domain)
    return m


def _insert(fragment: Fragment, resets: Mapping[str, Signal]) -> None:
    for inner, *_ in fragment.subfragments:
        _insert(inner, resets)
    for domain, statements in list(fragment.statements.items()):
        if domain != "comb" and (assignments := _first_values(statements)):
            fragment.add_statements(domain, Switch(resets[domain], [(1, assignments, None)]))


def _first_values(statements: Iterable[Any]) -> list[Assign]:
    """The assignments for those of the statements' registers that need the reset."""
    renewed, driven = SignalSet(), LHSMaskCollector()
    for statement in statements:
        driven.visit_stmt(statement)
        if isinstance(statement, Assign):
            renewed |= statement.lhs._lhs_signals() - _Reads().of(statement.rhs)
    return [
        signal[start:stop].eq(Const(signal.init, signal.shape())[start:stop])
        for signal, start, stop in driven.chunks()
        if signal.reset_less and signal not in renewed
    ]


class _Reads(ValueTransformer):
    """The signals in an expression. Amaranth's own method fails on a `ResetSignal`."""

    def of(self, value: Value) -> SignalSet:
        self._found = SignalSet()
        self.on_value(value)
        return self._found

    def on_Signal(self, value: Signal) -> Signal:  # noqa: N802
        self._found.add(value)
        return value
