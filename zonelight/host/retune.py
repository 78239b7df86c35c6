"""From keys of the panel file to the registers that carry them on a board."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..spec.errors import InputError
from ..spec.panel import Panel
from ..spec.panel.loader import sections
from ..spec.panel.primaries import GAMUTS, GamutChoice
from ..spec.panel.schema import Choice, Flag, Kind, ListOf, Real, Whole, keys_of
from ..spec.register_map import MAP_VERSION, RegisterMap
from .design import logic_of, register_map

KEYS = {
    f"{name}.{key.name}": (attribute, key)
    for attribute, name, section in sections()
    for key in keys_of(section)
}


def contents(registers: RegisterMap) -> dict[str, Any]:
    """Every setting and table as the panel file gives it, also those of later maps."""
    return {
        f"{name}.{member}": value
        for name, block in registers.at(MAP_VERSION).blocks.items()
        for member, value in block.config().items()
    }


def retune(board: RegisterMap, wanted: Panel, keys: Sequence[str]) -> dict[str, Any]:
    """The writes that give a board the values that `wanted` has for `keys`.

    Refuses keys that the board has fixed in its logic. On a board of an earlier map, the result
    includes the registers that it lacks, provided that each key also reaches one that it has.
    """
    # A stage that is switched off, or a mode that is no longer chosen, is still on the board.
    off = {key: 0 for key in keys if key in board and _value(wanted, key) == "off"}
    for key in off:
        wanted = _with(wanted, key, _value(board.panel, key))
    registers = _map_on(board, wanted)
    if registers is None or logic_of(registers.panel) != logic_of(board.panel):
        raise InputError(
            f"{', '.join(keys)}: this would change the board's logic, not only its registers; "
            "build it again with that"
        )
    names = _changed(board, registers)
    for key in keys:
        if key not in off:
            names += carriers(registers, key, _value(board.panel, key))
    return {name: value for name, value in contents(registers).items() if name in names} | off


def carriers(registers: RegisterMap, key: str, *others: object) -> list[str]:
    """The settings and tables that depend on a key, found by trying other values for it.

    Comparing with the panel file alone would miss a key that is set back to the file's value.
    """
    panel, (_, declared) = registers.panel, KEYS[key]
    names: list[str] = []
    for other in (*others, declared.default, *_near(declared.kind, _value(panel, key))):
        with suppress(InputError):
            if tried := _map_on(registers, _with(panel, key, other)):
                names += _changed(registers, tried)
    if not names:
        raise InputError(f"{key}: no register of this board depends on it")
    if not any(name in registers for name in names):
        raise InputError(
            f"{key}: needs {names[0]}, which a board of register map {registers.version} lacks; "
            "build it again with this release"
        )
    return list(dict.fromkeys(names))


def _map_on(board: RegisterMap, panel: Panel) -> RegisterMap | None:
    """The map of `panel` with the board's dimming modes built in, if it has the board's shape."""
    registers = register_map(_with(panel, "dimming.also", tuple(board.panel.modes))).at(
        board.version
    )
    return registers if registers.identity == board.identity else None


def _changed(before: RegisterMap, after: RegisterMap) -> list[str]:
    old = contents(before)
    return [n for n, new in contents(after).items() if not np.array_equal(old.get(n, ()), new)]


def _near(kind: Kind, value: Any) -> Iterator[Any]:
    """A few other values that a key allows."""
    if isinstance(kind, Flag):
        yield not value
    elif isinstance(kind, Choice):
        yield from kind.options
    elif isinstance(kind, GamutChoice):
        yield from GAMUTS.values()
    elif isinstance(kind, Whole | Real):
        for end in (kind.low, kind.high):
            middle = end if value is None else (value + end) / 2
            yield round(middle) if isinstance(kind, Whole) else middle
    elif isinstance(kind, ListOf) and value:
        yield from zip(*(_near(kind.item, item) for item in value), strict=False)


def _value(panel: Panel, key: str) -> Any:
    section, declared = KEYS[key]
    return getattr(getattr(panel, section), declared.name)


def _with(panel: Panel, key: str, value: object) -> Panel:
    section, declared = KEYS[key]
    changes: dict[str, Any] = {section: replace(getattr(panel, section), **{declared.name: value})}
    return replace(panel, **changes)
