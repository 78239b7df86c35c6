"""The manual's links and paths exist, and its generated parts match the source."""

import re
import runpy
from pathlib import Path

import pytest

from zonelight import load_panel
from zonelight.spec.panel import preset_names

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").rglob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *MANUAL]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_exist(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
    folders = "rtl|sim|spec|toolchain|golden_model|boards|constraints|tests|docs"
    for source in re.findall(rf"(?:`|python |pytest )((?:{folders})/[\w/.-]+)", text):
        assert (ROOT / source).exists(), source


def test_the_index_links_to_every_page():
    """Sphinx checks the hidden tables of contents, but a reader on GitHub has only these links."""
    index = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    for page in (ROOT / "docs").glob("*/*.md"):
        assert f"({page.parent.name}/{page.name})" in index


def test_the_reference_of_the_panel_file_is_current():
    script = runpy.run_path(ROOT / "docs" / "figures" / "keys.py")
    text = script["PAGE"].read_text(encoding="utf-8")
    assert text == script["page"](), "run docs/figures/keys.py"
    assert all(f"| `{name}` |" in text for name in preset_names())


def test_the_example_with_everything_has_every_method():
    panel = load_panel(ROOT / "examples" / "everything.toml")
    assert panel.modes == {"optimal", "curve", "global"}
    assert panel.corrects_leds
    assert "off" not in (panel.halo.mode, panel.tone.mode, panel.grey.mode)


def test_the_waveform_images_are_current():
    script = runpy.run_path(ROOT / "docs" / "figures" / "waveforms.py")
    for source in script["SOURCES"]:
        image = script["image_of"](source).read_text(encoding="utf-8")
        assert image == script["render"](source), "run docs/figures/waveforms.py"
