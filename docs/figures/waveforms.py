"""Renders each WaveDrom source, docs/waveforms/NAME.json, to docs/images/NAME.svg."""

from pathlib import Path

import wavedrom

DOCS = Path(__file__).parents[1]
SOURCES = sorted((DOCS / "waveforms").glob("*.json"))


def image_of(source: Path) -> Path:
    return DOCS / "images" / f"{source.stem}.svg"


def render(source: Path) -> str:
    """The SVG text of one waveform, on a white background that keeps it legible on a dark page."""
    drawing = wavedrom.render(source.read_text(encoding="utf-8"))
    drawing.elements.insert(0, drawing.rect(size=("100%", "100%"), fill="white"))
    return f"{drawing.tostring()}\n"


if __name__ == "__main__":
    for source in SOURCES:
        image_of(source).write_text(render(source), encoding="utf-8")
        print(image_of(source))
