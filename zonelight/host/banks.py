"""Changes the video format between two frames, by way of the colour stage's idle table bank.

Tables are written while the video runs, so rewriting the bank in use would corrupt frames.
"""

from collections.abc import Mapping
from typing import Any

from ..spec.colour.colour import BANKED


def through_idle_bank(
    values: Mapping[str, Any], all_values: Mapping[str, Any], in_use: int
) -> dict[str, Any]:
    """Return `values`, changed so that a new video format goes to the idle bank and selects it.

    `all_values` has every register of the requested panel, and `in_use` is the bank that is live.
    The whole format is written, because the idle bank and the settings may hold any earlier format.
    """
    format_registers = [
        name for name in all_values if name.startswith("colour.") and name != "colour.encode"
    ]
    if values.keys().isdisjoint(format_registers):
        return dict(values)
    live_tables = [f"colour.{name}_{in_use}" for name in BANKED]
    writes = {
        **values,
        **{name: all_values[name] for name in format_registers},
        "colour.bank": 1 - in_use,
    }
    return {name: value for name, value in writes.items() if name not in live_tables}
