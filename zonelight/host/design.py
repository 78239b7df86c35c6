"""What a panel file would be built into, found without building it."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from amaranth.hdl import Fragment, Module, UnusedElaboratable

from ..rtl.lib.ram import Ram
from ..rtl.top import Controller
from ..spec.blocks import Table
from ..spec.panel import Panel
from ..spec.register_map import RegisterMap

# Amaranth would warn of each component that is dropped without having been elaborated.
warnings.filterwarnings("ignore", category=UnusedElaboratable)


def register_map(panel: Panel) -> RegisterMap:
    return Controller(panel).map


def logic_of(panel: Panel) -> list[object]:
    """The controller's statements and memories, without the values of its settings and tables.

    The register file is left out, since its resets hold those values. The rest of it follows from
    the map.
    """
    fixed = replace(panel, host=replace(panel.host, uart=False, bus="none"))
    # With a host the ramp is built even if compensation starts out off. That has to stay so.
    fixed = replace(fixed, compensation=replace(panel.compensation, enabled=True))
    controller = Controller(fixed)
    memories = _Memories(controller.map)
    return [*_statements(Fragment.get(controller, memories)), *memories.found]


class _Memories:
    """A platform that notes each RAM, and the contents of those that hold no table."""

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
    yield repr(fragment.statements)
    for inner, *_ in fragment.subfragments:
        yield from _statements(inner)
