"""Writes the reference at the end of panel-file.md from the keys' own declarations."""

import json
from pathlib import Path

from zonelight.golden_model.panel.loader import sections
from zonelight.golden_model.panel.schema import keys_of

PAGE = Path(__file__).parents[1] / "panel-file.md"
MARK = "<!-- keys -->\n"


def default(value: object) -> str:
    if value is None or value == ():
        return ""
    return f"`{json.dumps(round(value, 4) if isinstance(value, float) else value)}`"


def page() -> str:
    lines = []
    for _, name, section in sections():
        lines += ["", f"### `[{name}]`", "", " ".join(section.__doc__.split()), ""]
        lines += ["| Key | Default | Allowed | Meaning |", "|---|---|---|---|"]
        for key in keys_of(section):
            cells = (f"`{key.name}`", default(key.default), key.kind.allowed, key.doc)
            lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
