"""Writes the reference at the end of panel-file.md from the keys' own declarations."""

import json
from pathlib import Path

from zonelight.spec.panel.loader import sections
from zonelight.spec.panel.schema import keys_of
from zonelight.toolchain.markdown import table

PAGE = Path(__file__).parents[1] / "reference/panel-file.md"
MARK = "<!-- keys -->\n"


def default(value: object) -> str:
    if value is None or value == ():
        return ""
    return f"`{json.dumps(round(value, 4) if isinstance(value, float) else value)}`"


def page() -> str:
    text = PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK
    for _, name, section in sections():
        rows = [
            (f"`{k.name}`", default(k.default), k.kind.allowed, k.doc) for k in keys_of(section)
        ]
        text += f"\n### `[{name}]`\n\n{' '.join(section.__doc__.split())}\n\n"
        text += table(("Key", "Default", "Allowed", "Meaning"), rows)
    return text


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
