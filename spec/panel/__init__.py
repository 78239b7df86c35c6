"""Reads a panel file into a `Panel`, from which both the golden model and the RTL are built.

- `sections/` declares the file's keys, with the tools of `schema.py`.
- `readers/` reads the files that keys can name, such as CSV tables and EDIDs.
- `loader.py` parses the TOML and the overrides, and checks each value on its own.
- `description.py` defines `Panel`, and `validation.py` checks the keys against each other.

To add a section, write a frozen dataclass of `key(...)` fields in `sections/`, import it in
`description.py`, and add one attribute to `Panel`. The loader, `--set`, `zonelight device set` and
the manual's key tables all find the section from that attribute.
"""

from .description import Panel
from .loader import load_panel, preset_names

__all__ = ["Panel", "load_panel", "preset_names"]
