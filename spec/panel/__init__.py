"""The panel description: one validated object that feeds the model and the RTL alike."""

from .loader import load_panel, preset_names
from .whole import Panel

__all__ = ["Panel", "load_panel", "preset_names"]
