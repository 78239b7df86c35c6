"""Each folder imports only what it may, and the wheel holds every package."""

import ast
import sys
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
DESCRIPTION = "panel tables blocks register_map formats grid spread timing errors"
"""The parts of the golden model that describe a design. The rest is what the RTL is held to."""

SHARED = [f"golden_model.{name}" for name in DESCRIPTION.split()]
MAY_IMPORT = {
    "golden_model": ["golden_model"],
    "rtl": ["rtl", *SHARED],
    "sim": ["sim", "rtl", "golden_model"],
    "constraints": ["constraints"],
    "boards": ["boards", "constraints", "rtl", *SHARED],
}


def package_of(path):
    folders = path.relative_to(ROOT).parent.parts
    return ".".join(folders if folders[0] == "zonelight" else ("zonelight", *folders))


def imports(folder):
    """Every file of a folder, with each absolute name that it imports."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package_of(path))
                yield from ((path, f"{module}.{alias.name}") for alias in node.names)


def inside(name, packages):
    return any(f"{name}.".startswith(f"zonelight.{package}.") for package in packages)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_the_folders_below_it(folder):
    own = [(path, name) for path, name in imports(folder) if name.startswith("zonelight")]
    assert [(path, name) for path, name in own if not inside(name, MAY_IMPORT[folder])] == []


def test_the_model_needs_only_numpy():
    libraries = {name.partition(".")[0] for _, name in imports("golden_model")}
    assert libraries - sys.stdlib_module_names == {"numpy", "zonelight"}


def test_the_description_does_not_lead_to_the_stages():
    assert [
        (path, name)
        for path, name in imports("golden_model")
        if inside(f"{package_of(path)}.{path.stem}", SHARED)
        and name.startswith("zonelight")
        and not inside(name, SHARED)
    ] == []


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    files = [path for top in ("zonelight", *MAY_IMPORT) for path in (ROOT / top).rglob("*.py")]
    assert {package_of(path) for path in files} == set(listed)
