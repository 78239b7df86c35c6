"""Each folder imports only what it may, and stays small enough to take in at a glance."""

import ast
import sys
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MOST_MODULES = 20
MAY_IMPORT = {
    "spec": ["spec"],
    "golden_model": ["golden_model", "spec"],
    "toolchain": ["toolchain", "spec"],
    "rtl": ["rtl", "spec"],
    "sim": ["sim", "rtl", "toolchain", "golden_model", "spec"],
    "constraints": ["constraints"],
    "boards": ["boards", "constraints", "rtl", "toolchain", "spec"],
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


@pytest.mark.parametrize(
    ("folder", "others"), [("spec", {"rapidfuzz", "PIL"}), ("golden_model", set())]
)
def test_the_model_needs_only_numpy(folder, others):
    """The specification also uses RapidFuzz for a misspelt name, and Pillow for an outline."""
    libraries = {name.partition(".")[0] for _, name in imports(folder)}
    assert libraries - sys.stdlib_module_names == {"numpy", "zonelight", *others}


def groups(folder):
    return {path.parent.name for path in (ROOT / folder).glob("*/*.py")}


def test_the_model_and_the_tests_have_the_groups_of_the_rtl():
    stages = groups("spec") - {"panel", "psf"}
    assert stages == groups("rtl") == groups("tests/rtl")
    assert groups("golden_model") == groups("tests/golden_model")
    # The frame guard and the buses change no picture, so they have no model.
    assert groups("golden_model") == groups("rtl") - {"admit", "bus"}


@pytest.mark.parametrize("top", ["zonelight", *MAY_IMPORT])
def test_no_folder_is_crowded(top):
    files = Counter(path.parent for path in (ROOT / top).rglob("*.py") if path.stem != "__init__")
    assert {folder: count for folder, count in files.items() if count > MOST_MODULES} == {}
