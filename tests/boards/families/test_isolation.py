"""Only boards/families/ knows about particular FPGA families and their primitives."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

from zonelight.boards.families import FAMILIES

ROOT = Path(__file__).parents[3]
HOME = ROOT / "boards" / "families"
TOPS = ("boards", "constraints", "golden_model", "rtl", "sim", "spec", "toolchain", "zonelight")
OUTSIDE = [path for top in TOPS for path in (ROOT / top).rglob("*.py") if HOME not in path.parents]
PACKAGES = sorted(path.parent.name for path in HOME.glob("*/family.py"))


def nodes(path):
    return ast.walk(ast.parse(path.read_bytes()))


def imports(path):
    """The absolute name of everything that a file imports."""
    folders = path.relative_to(ROOT).parent.parts
    package = ".".join(folders if folders[0] == "zonelight" else ("zonelight", *folders))
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def primitives():
    """The cells that the families instantiate or count, except generic words such as LUT4."""
    sources = "".join(path.read_text(encoding="utf-8") for path in HOME.rglob("*.py"))
    instantiated = re.findall(r'Instance\(\s*"(\w+)"', sources)
    counted = [cell for family in FAMILIES for cell in (*family.cells, *family.lut_sites)]
    return {*instantiated, *(cell for cell in counted if len(cell) > len("LUT4"))}


def test_every_family_package_is_in_the_look_up():
    assert sorted(type(family).__module__.split(".")[-2] for family in FAMILIES) == PACKAGES


@pytest.mark.parametrize("package", PACKAGES)
def test_no_other_module_imports_a_family(package):
    """Ignoring case also catches a family's object, as in `from .families import ECP5`."""
    siblings = [path for path in HOME.rglob("*.py") if path.parent.name != package]
    siblings.remove(HOME / "__init__.py")
    prefix = f"zonelight.boards.families.{package}."
    found = [(path, name) for path in OUTSIDE + siblings for name in imports(path)]
    assert [(path, name) for path, name in found if f"{name}.".lower().startswith(prefix)] == []


def test_no_other_module_names_a_vendor_primitive_or_platform():
    names = primitives()
    assert {"EHXPLLL", "SB_PLL40_2_PAD", "rPLL", "DP16KD"} <= names
    pattern = re.compile("|".join([*names, r"amaranth\.vendor"]))
    found = {path: pattern.findall(path.read_text(encoding="utf-8")) for path in OUTSIDE}
    assert {path: words for path, words in found.items() if words} == {}
