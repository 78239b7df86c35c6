"""The RAM bits for each zone are those that docs/reference/performance.md lists."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[2]
LEAN = str(ROOT / "examples/lean.toml")


@pytest.fixture(scope="module")
def script():
    return SimpleNamespace(**runpy.run_path(ROOT / "docs/figures/memory.py"))


@pytest.mark.parametrize(
    ("preset", "bits"),
    [("1080p", 563), ("2160p120", 464), (LEAN, 266)],
    ids=["1080p", "4K", "lean"],
)
def test_the_bits_per_zone_have_not_grown(script, preset, bits):
    assert sum(script.bits_per_zone(preset).values()) == bits


def test_the_page_is_current(script):
    assert script.zone_table() in script.PAGE.read_text(encoding="utf-8")


def test_no_other_ram_grows_with_the_zones(script):
    """Doubling the rows of zones may lengthen only the tables that have an entry for each row."""
    added = script.other_bits("1080p", "backlight.rows=36") - script.other_bits("1080p")
    assert added < 4 * 576
