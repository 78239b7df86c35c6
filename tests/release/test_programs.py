"""Programs and scripts that were written against a release keep working."""

import runpy

import pytest

import zonelight
from support import release
from support.release import FOLDER, RELEASES, cases, stored

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.mark.parametrize("commit", RELEASES)
def test_the_model_example_runs(commit):
    shown = runpy.run_path(FOLDER / commit / "examples" / "run_model.py")["shown"]
    assert shown.duty[2, 1] > 2 * shown.duty[4, 5]
    assert shown.duty.mean() <= 0.5


@pytest.mark.parametrize("commit", RELEASES)
def test_the_core_example_runs(commit, capsys):
    runpy.run_path(FOLDER / commit / "examples" / "use_core.py")
    assert capsys.readouterr().out == "zone 0: drive 4095\nzone 1: drive 0\n"


@pytest.mark.parametrize(("commit", "program"), cases("flags"))
def test_commands_and_flags_remain(commit, program):
    today = release.flags(program)
    for command, released in stored(commit, "flags")[program].items():
        for name, argument in today[command].items():
            assert name in released or not argument["required"], f"{command} needs {name}"
        for name, before in released.items():
            now = today[command][name]
            assert set(before["choices"] or ()) <= set(now["choices"] or ()), (command, name)
            assert now | {"choices": None} == before | {"choices": None}, (command, name)


def require_same_calls(before, function):
    """Every call that `before` allowed still means the same."""
    now = release.parameters(function)
    positional = [it for it in before if it[1] in POSITIONAL]
    assert now[: len(positional)] == positional, function
    assert [it for it in before if it not in now] == [], function
    assert [it for it in now if it not in before and it[2] is None] == [], function


@pytest.mark.parametrize("commit", RELEASES)
def test_public_names_keep_their_attributes_and_arguments(commit):
    today = release.public_objects()
    for name, attributes in stored(commit, "names").items():
        for attribute, parameters in attributes.items():
            found = today[name] if attribute == "()" else getattr(today[name], attribute)
            if parameters is not None:
                require_same_calls(parameters, found)
    assert issubclass(zonelight.InputError, zonelight.ZonelightError)


@pytest.mark.parametrize(("commit", "words"), cases("cores"))
def test_the_core_keeps_its_members(commit, words):
    """New settings and tables are no burden: left unconnected, they hold the file's values."""
    before, now = stored(commit, "cores")[words], release.core_members(words)
    assert {name: now.get(name) for name in before} == before
    added = [name for name in now if name not in before and now[name].startswith("In")]
    assert [name for name in added if not name.startswith("control.")] == []
