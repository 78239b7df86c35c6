"""Finds the registers and the logic that a panel file gives, without synthesising anything."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from amaranth.hdl import Fragment, Module, UnusedElaboratable

from ..rtl.lib.ram import Ram
from ..rtl.top import Controller
from ..spec.blocks import Table
from ..spec.panel import Panel
from ..spec.register_map import RegisterMap

# Amaranth would otherwise warn about each component that is made but never elaborated.
warnings.filterwarnings("ignore", category=UnusedElaboratable)


def register_map(panel: Panel) -> RegisterMap:
    """The register map of the controller that is built for `panel`."""
    return Controller(panel).map


def logic_of(panel: Panel) -> list[object]:
    """Describe the controller's logic, without the values of its settings and tables.

    Two panels with equal results differ only in what a host can write. The register file is left
    out, because its reset values are those settings, and the register map determines the rest of
    it.
    """
    fixed = replace(panel, host=replace(panel.host, uart=False, bus="none"))
    # On a board with a host, the ramp is built even if compensation starts disabled. Enabling
    # compensation keeps the ramp in this copy, which has no host.
    fixed = replace(fixed, compensation=replace(panel.compensation, enabled=True))
    controller = Controller(fixed)
    memories = _RamRecorder(controller.map)
    return [*_statements(Fragment.get(controller, memories)), *memories.found]


class _RamRecorder:
    """A stand-in platform that records each RAM's shape and, except for tables, its contents."""

    def __init__(self, registers: RegisterMap) -> None:
        self.found: list[object] = []
        self._tables = [r.member.values for r in registers if isinstance(r.member, Table)]

    def get_ram(self, ram: Ram) -> Module:
        init = list(ram.init or ())
        lanes = (
            values.reshape(ram.depth, -1).T
            for values in self._tables
            if len(values) % ram.depth == 0
        )
        is_table = any(init in each.tolist() for each in lanes)
        self.found.append((ram.width, ram.depth, None if is_table else init))
        return Module()


def _statements(fragment: Fragment) -> Iterator[str]:
    """Yield the statements of a fragment and of all its subfragments, as text."""
    yield repr(fragment.statements)
    for inner, *_ in fragment.subfragments:
        yield from _statements(inner)
