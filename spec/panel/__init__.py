"""The panel description: one validated object that feeds the model and the RTL alike."""

from .description import Panel
from .loader import load_panel, preset_names

__all__ = ["Panel", "load_panel", "preset_names"]
