"""Changing the video's format between two frames, through the colour stage's idle bank."""

from collections.abc import Mapping
from typing import Any

from ..spec.colour.colour import BANKED


def banked(values: Mapping[str, Any], whole: Mapping[str, Any], in_use: int) -> dict[str, Any]:
    """`values`, with every change of format made through the bank that is not `in_use`.

    `whole` has all registers of the wanted panel. A format is written whole, since the idle bank
    and the settings may be left over from any other.
    """
    own = [name for name in whole if name.startswith("colour.") and name != "colour.encode"]
    if values.keys().isdisjoint(own):
        return dict(values)
    busy = [f"colour.{name}_{in_use}" for name in BANKED]
    both = {**values, **{name: whole[name] for name in own}, "colour.bank": 1 - in_use}
    return {name: value for name, value in both.items() if name not in busy}
