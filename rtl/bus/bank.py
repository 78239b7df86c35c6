"""The registers of one clock domain: decoding, writing and reading back."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Const, Module, Mux, Value

from ...spec.blocks import Reading, Setting, Table
from ...spec.register_map import Register
from ..lib.pipeline import clocked, delay_flag
from ..ports import READING_CLOCKS

_GROUP = 6
"""Read values are merged in groups of this size, with a pipeline register behind each group."""


def merge(values: Iterable[Value]) -> Value:
    """The OR of values of which at most one is not zero."""
    return reduce(or_, values, Const(0))


def decode(m: Module, registers: Iterable[Register], request: Any) -> dict[Register, Value]:
    """For each register, a flag that says whether the request of one clock ago addresses it."""
    return {register: clocked(m, request.word == register.word, "chosen") for register in registers}


def serve(
    m: Module,
    ports: Mapping[Register, Any],
    chosen: Mapping[Register, Value],
    request: Any,
    start: Value,
) -> tuple[Value, Value]:
    """Carry out a request, which must be stable from the clock before `start` until it is done.

    `ports` holds each register's member of its block's `control`. Returns a pulse for the end of
    the access, and the value that has been read by then.
    """
    write, read = delay_flag(m, start & request.write, 1), []
    for register, port in ports.items():
        member, written = register.member, write & chosen[register]
        if isinstance(member, Setting):
            with m.If(written):
                m.d.sync += port.eq(request.data)
            read.append(Mux(chosen[register], port.as_unsigned(), 0))
        elif isinstance(member, Table):
            m.d.comb += [port.addr.eq(request.index), port.data.eq(request.data)]
            m.d.sync += port.en.eq(written)
        elif isinstance(member, Reading):
            if member.depth is not None:
                m.d.comb += port.addr.eq(request.index)
            read.append(Mux(chosen[register], port if member.depth is None else port.data, 0))
        else:
            m.d.sync += port.eq(written)
    groups = [clocked(m, merge(read[n : n + _GROUP]), "read") for n in range(0, len(read), _GROUP)]
    return delay_flag(m, start, READING_CLOCKS), merge(groups)
