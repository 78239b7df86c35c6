"""An open local-dimming controller for LED-backlit LCDs.

The names in `__all__` are the whole public API. Every module below this one is private.
"""

from typing import TYPE_CHECKING

from .constraints.board import Board, LvdsPins, RgbPins, header
from .constraints.budget import Resources
from .golden_model.core import Model, Shown
from .spec.errors import InputError, ZonelightError
from .spec.panel import Panel, load_panel

if TYPE_CHECKING:
    from .rtl.core import Core

__all__ = [
    "Board",
    "Core",
    "InputError",
    "LvdsPins",
    "Model",
    "Panel",
    "Resources",
    "RgbPins",
    "Shown",
    "ZonelightError",
    "header",
    "load_panel",
]


def __getattr__(name: str) -> object:
    if name == "Core":  # Amaranth is slow to import, and the model needs none of it
        from .rtl.core import Core

        return Core
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
