"""Finds the register writes that change keys of the panel file on a running board.

No table maps keys to registers. Instead, the register map is computed with different values of a
key, and the results are compared. A new key or stage therefore needs no entry here.
"""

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
from ..spec.panel.sections.protect import ExpectedCrc
from ..spec.register_map import MAP_VERSION, RegisterMap
from .design import logic_of, register_map

KEYS = {
    f"{name}.{key.name}": (attribute, key)
    for attribute, name, section in sections()
    for key in keys_of(section)
}
"""Maps each key's full name to its section's attribute of `Panel`, and to its declaration."""

_PER_REGION = ("protect.crcs", "protect.frozen_frames")
"""The lists that may be empty, and otherwise have an item for each protected region."""


def contents(registers: RegisterMap) -> dict[str, Any]:
    """The panel file's value for every setting and table, including those of later maps."""
    return {
        f"{name}.{member}": value
        for name, block in registers.at(MAP_VERSION).blocks.items()
        for member, value in block.config().items()
    }


def retune(board: RegisterMap, requested: Panel, keys: Sequence[str]) -> dict[str, Any]:
    """Return the writes that give a board the values that `requested` has for `keys`.

    Refuses a key whose change would need different logic. For a board with an earlier register map,
    the result may include registers that the board lacks, provided that each key also sets one that
    it has.
    """
    # A stage that is switched off is still on the board. So compare designs with the stage's mode
    # as it was built, and write 0, which means off, to its mode register.
    switched_off = {key: 0 for key in keys if key in board and _value(requested, key) == "off"}
    for key in switched_off:
        requested = _with_key(requested, key, _value(board.panel, key))
    registers = _map_for_board(board, requested)
    if registers is None or logic_of(registers.panel) != logic_of(board.panel):
        raise InputError(
            f"{', '.join(keys)}: this would change the board's logic, not only its registers; "
            "build it again with that"
        )
    names = _changed(board, registers)
    for key in keys:
        if key not in switched_off:
            names += registers_of_key(registers, key, _value(board.panel, key))
    return {
        name: value for name, value in contents(registers).items() if name in names
    } | switched_off


def registers_of_key(registers: RegisterMap, key: str, *others: object) -> list[str]:
    """Name the settings and tables that depend on `key`, by trying other values for the key.

    `others` are further values to try. A comparison with the panel file alone would find nothing
    for a key that is being set back to the file's value.
    """
    panel, (_, declared) = registers.panel, KEYS[key]
    names: list[str] = []
    value = _value(panel, key)
    if key in _PER_REGION:
        value = value or (None,) * len(panel.protect.regions)
    for other in (*others, declared.default, *_trial_values(declared.kind, value)):
        with suppress(InputError):
            if tried := _map_for_board(registers, _with_key(panel, key, other)):
                names += _changed(registers, tried)
    if "brightness.white" in names and panel.dims:
        names.append("dimmer.fine")  # the same number's low bits, which round trials leave at 0
    if not names:
        raise InputError(f"{key}: no register of this board depends on it")
    if not any(name in registers for name in names):
        raise InputError(
            f"{key}: needs {names[0]}, which a board of register map {registers.version} lacks; "
            "build it again with this release"
        )
    return list(dict.fromkeys(names))


def _map_for_board(board: RegisterMap, panel: Panel) -> RegisterMap | None:
    """The register map of `panel` with the board's dimming modes, strobe and dimmer.

    Returns None if that map's identity differs from the board's.
    """
    if board.panel.strobes:
        panel = _with_key(panel, "strobe.switchable", True)
    if panel.dims != board.panel.dims:  # a brightness alone must not add or remove it
        try:
            panel = _with_key(panel, "dimmer.enabled", board.panel.dims)
        except InputError:  # another key needs the dimmer that the board lacks
            return None
    registers = register_map(_with_key(panel, "dimming.also", tuple(board.panel.modes))).at(
        board.version
    )
    return registers if registers.identity == board.identity else None


def _changed(before: RegisterMap, after: RegisterMap) -> list[str]:
    """Name the settings and tables whose values differ between two maps."""
    old = contents(before)
    return [n for n, new in contents(after).items() if not np.array_equal(old.get(n, ()), new)]


def _trial_values(kind: Kind, value: Any) -> Iterator[Any]:
    """Yield a few values that `kind` allows, to try in place of `value`."""
    if isinstance(kind, Flag):
        yield not value
    elif isinstance(kind, Choice):
        yield from kind.options
    elif isinstance(kind, GamutChoice):
        yield from GAMUTS.values()
    elif isinstance(kind, ExpectedCrc):
        yield from (None, 1 if value is None else value ^ 1)
    elif isinstance(kind, Whole | Real):
        for end in (kind.low, kind.high):
            middle = end if value is None else (value + end) / 2
            yield round(middle) if isinstance(kind, Whole) else middle
    elif isinstance(kind, ListOf) and value:
        yield from zip(*(_trial_values(kind.item, item) for item in value), strict=False)


def _value(panel: Panel, key: str) -> Any:
    section, declared = KEYS[key]
    return getattr(getattr(panel, section), declared.name)


def _with_key(panel: Panel, key: str, value: object) -> Panel:
    """Return a copy of `panel` in which one key has another value."""
    section, declared = KEYS[key]
    changes: dict[str, Any] = {section: replace(getattr(panel, section), **{declared.name: value})}
    return replace(panel, **changes)
