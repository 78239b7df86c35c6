"""Writes the tables of keys at the end of panel-file.md from the keys' own declarations."""

import json
import re
from pathlib import Path

from zonelight.spec.panel.loader import sections
from zonelight.spec.panel.schema import keys_of
from zonelight.toolchain.markdown import table

PAGE = Path(__file__).parents[1] / "reference/panel-file.md"
MARK = "<!-- keys -->\n"

PARTS = {
    "Keys that describe the display": ("panel", "video", "backlight", "driver"),
    "Keys for interfaces": ("host", "lvds", "tcon", "frame_delay"),
    "Keys for optional features": (),
    "Keys for tuning only": (
        *("dimming", "statistics", "patterns", "prediction", "solver"),
        *("temporal", "field", "compensation", "curve", "global"),
    ),
}
"""The page's headings, with the sections under each. The one with none takes all the others."""


def span(low: object, high: object) -> str:
    return f"{low}\N{EN DASH}{high}"


def decimal(number: str) -> str:
    return number if "." in number else f"{number}.0"


def allowed(words: str) -> str:
    """Shorten an error message's wording of the allowed values to the page's notation."""
    number = r"(-?[\d.]+)"
    words = re.sub(rf"a whole number from {number} to {number}", lambda m: span(m[1], m[2]), words)
    words = re.sub(
        rf"a number from {number} to {number}", lambda m: span(decimal(m[1]), decimal(m[2])), words
    )
    words = re.sub(r"a list of (\d+) to (\d+),", lambda m: f"a list of {span(m[1], m[2])},", words)
    words = re.sub(r"a list of (\S+), each", "\\1 \N{MULTIPLICATION SIGN}", words)
    return re.sub(r"one of |the name of an? ", "", words).replace("true or false", "Boolean")


def values(default: object, words: str) -> str:
    """The cell of a key's default, if it has one, and its allowed values."""
    if default is None or default == ():
        return f"({allowed(words)})"
    shown = round(default, 4) if isinstance(default, float) else default
    code = f"`{json.dumps(shown, separators=(',', ':'))}`"
    return code if isinstance(default, bool) else f"{code} ({allowed(words)})"


def page() -> str:
    text = PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK
    found = {name: section for _, name, section in sections()}
    others = [name for name in found if not any(name in names for names in PARTS.values())]
    for title, names in PARTS.items():
        text += f"\n## {title}\n"
        for name in names or others:
            section = found[name]
            rows = [
                (f"`{key.name}`", values(key.default, key.kind.allowed), key.doc)
                for key in keys_of(section)
            ]
            text += f"\n### `[{name}]`\n\n{' '.join(section.__doc__.split())}\n\n"
            text += table(("Key", "Default (allowed)", "Meaning"), rows)
    return text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
