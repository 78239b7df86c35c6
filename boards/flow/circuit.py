"""Finds the parts of an Amaranth design that would remain after synthesis, for estimate.py.

It propagates constants and drops logic that reaches no output. Each signal is treated as a whole,
so a signal is kept if only some of its bits are constant or unused.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from amaranth.hdl import Const, Fragment, MemoryInstance, Signal, Value
from amaranth.hdl._ast import Assign, Concat, Operator, Part, Slice, Switch, SwitchValue
from amaranth.lib import wiring

_CONSTANT_FOLDS: dict[tuple[str, int], Callable[..., int]] = {
    **{(name, 1): int for name in "us"},
    **{(name, 1): bool for name in ("b", "r|")},
    ("~", 1): operator.invert,
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("&", 2): operator.and_,
    ("|", 2): operator.or_,
    ("==", 2): operator.eq,
    ("!=", 2): operator.ne,
}


class Driver(NamedTuple):
    """An assignment or a memory that drives a signal, in the module at `path`.

    `conditions` holds the tests of the `If` and `Switch` blocks around an assignment.
    """

    path: str
    source: Any
    clocked: bool
    conditions: tuple[Any, ...]


class Circuit:
    """An elaborated design, with the drivers of each signal and the signals that are constant."""

    def __init__(self, design: wiring.Component) -> None:
        self._drivers: dict[int, list[Driver]] = defaultdict(list)
        self._signals: dict[int, Signal] = {}
        self._collect(Fragment.get(design, None), "")
        ports = [
            (member.flow, Value.cast(it)) for _, member, it in design.signature.flatten(design)
        ]
        self._outputs = [port for flow, port in ports if flow == wiring.Out]
        self._inputs = {id(port) for flow, port in ports if flow == wiring.In}
        self._constants: dict[int, int] = {}
        while self._find_constants():
            pass

    def constant(self, value: Any) -> int | None:
        """The value of an expression if simple folding shows it to be constant, otherwise None."""
        if isinstance(value, Signal):
            varies = id(value) in self._drivers or id(value) in self._inputs
            return self._constants.get(id(value)) if varies else value.init
        if isinstance(value, Const):
            return int(value.value)
        found = None
        if isinstance(value, Slice) and (whole := self.constant(value.value)) is not None:
            found = whole >> value.start
        elif isinstance(value, SwitchValue) and len(cases := self.operands(value)) == 1:
            found = self.constant(cases[0])
        elif (
            isinstance(value, Operator) and (value.operator, len(value.operands)) in _CONSTANT_FOLDS
        ):
            constants = [self.constant(operand) for operand in value.operands]
            if value.operator == "&" and 0 in constants:
                found = 0
            elif None not in constants:
                found = _CONSTANT_FOLDS[value.operator, len(constants)](*constants)
        return None if found is None else int(Const(int(found), value.shape()).value)

    def operands(self, value: Any) -> list[Any]:
        """The inputs of an expression. A multiplexer with a constant select has only one."""
        if isinstance(value, SwitchValue):
            if (test := self.constant(value.test)) is None:
                return [value.test, *(case for _, case in value.cases)]
            bits = f"{test % (1 << len(value.test)):0{len(value.test)}b}"
            return [case for patterns, case in value.cases if _matches(bits, patterns)][:1]
        if isinstance(value, Operator):
            return list(value.operands)
        if isinstance(value, Concat):
            return list(value.parts)
        if isinstance(value, Part):
            return [value.value, value.offset]
        return [value.value] if isinstance(value, Slice) else []

    def used(self) -> Iterator[tuple[str, Any]]:
        """Yield the expressions, registers, conditional assignments and memories that are used.

        An item is used if it affects an output, and comes with the path of its module. A register
        is represented by its signal. A memory is yielded once for each read port that is used.
        """
        pending, seen = [("", port) for port in self._outputs], set[int]()
        while pending:
            path, value = pending.pop()
            if id(value) in seen or self.constant(value) is not None:
                continue
            seen.add(id(value))
            if not isinstance(value, Signal):
                yield path, value
                pending += [(path, operand) for operand in self.operands(value)]
            drivers = self._drivers.get(id(value), [])
            if drivers and drivers[0].clocked:
                yield drivers[0].path, value
            for driver in drivers:
                if isinstance(driver.source, MemoryInstance) or driver.conditions:
                    yield driver.path, driver.source
                pending += [(driver.path, it) for it in self._reads(driver)]

    def is_written(self, memory: Any) -> bool:
        """Whether a memory has a write port that can be enabled. If not, it is a ROM."""
        return any(self.constant(port._en) != 0 for port in memory._write_ports)

    def _reads(self, driver: Driver) -> list[Any]:
        """The expressions on which a driver depends."""
        if isinstance(driver.source, Assign):
            return [driver.source.rhs, *driver.conditions]
        memory = driver.source
        writes = memory._write_ports if self.is_written(memory) else []
        addresses = [it for port in (*memory._read_ports, *writes) for it in (port._addr, port._en)]
        return addresses + [port._data for port in writes]

    def _collect(self, fragment: Any, path: str) -> None:
        if isinstance(fragment, MemoryInstance):
            for port in fragment._read_ports:
                self._add(port._data, Driver(path, fragment, False, ()))
        for domain, statements in fragment.statements.items():
            for assignment, conditions in _assignments(statements, ()):
                self._add(assignment.lhs, Driver(path, assignment, domain != "comb", conditions))
        for inner, name, *_ in fragment.subfragments:
            self._collect(inner, f"{path}.{name}".lstrip(".") if name else path)

    def _add(self, target: Any, driver: Driver) -> None:
        for signal in [target] if isinstance(target, Signal) else target._lhs_signals():
            self._drivers[id(signal)].append(driver)
            self._signals[id(signal)] = signal

    def _find_constants(self) -> bool:
        """Make one pass of constant propagation. Returns whether it found a new constant."""
        before = len(self._constants)
        for key, drivers in self._drivers.items():
            signal, first = self._signals[key], drivers[0]
            if key in self._constants or not isinstance(first.source, Assign):
                continue
            if (value := self.constant(first.source.rhs)) is None:
                continue
            # A register without a reset holds data, so its initial value does not matter.
            ignores_init = signal.reset_less or not first.clocked
            always = (ignores_init and not first.conditions) or value == signal.init
            if always and all(
                it.source.lhs is signal and self.constant(it.source.rhs) == value for it in drivers
            ):
                self._constants[key] = Const(value, signal.shape()).value
        return len(self._constants) > before


def _assignments(statements: Any, conditions: tuple[Any, ...]) -> Iterator[tuple[Any, Any]]:
    """Each assignment in `statements`, with the tests of the blocks that enclose it."""
    for statement in statements:
        if isinstance(statement, Assign):
            yield statement, conditions
        elif isinstance(statement, Switch):
            for _, body, _ in statement.cases:
                yield from _assignments(body, (*conditions, statement.test))


def _matches(bits: str, patterns: tuple[str, ...] | None) -> bool:
    """Whether `bits` matches one of a case's patterns. None is the default case."""
    return patterns is None or any(
        all(expected in ("-", bit) for expected, bit in zip(pattern, bits, strict=False))
        for pattern in patterns
    )
