import os
from pathlib import Path

import pytest

from zonelight.sim.lib.atomic import atomic_file, atomic_folder
from zonelight.spec.errors import InputError


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}


def test_outputs_appear_only_at_the_end_and_other_files_stay(tmp_path):
    (tmp_path / "mine").write_text("kept")
    with atomic_folder(tmp_path) as folder, atomic_file(tmp_path / "new" / "a") as file:
        (folder / "b").write_text("B")
        file.write_text("A")
        assert not (tmp_path / "b").exists() and not (tmp_path / "new" / "a").exists()
    assert contents(tmp_path) == {"mine": "kept", "new": False, "new/a": "A", "b": "B"}


def test_an_interruption_leaves_everything_as_it_was(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        with atomic_file(tmp_path / "a") as file, atomic_folder(tmp_path / "x" / "y") as folder:
            file.write_text("half")
            (folder / "b").write_text("half")
            raise KeyboardInterrupt
    assert contents(tmp_path) == {"a": "old"}


@pytest.mark.parametrize(
    ("atomic", "name", "cause"),
    [
        (atomic_file, ".", "is a folder"),
        (atomic_file, "pipe", "is a device or a pipe"),
        (atomic_file, "file/a", "a file stands in a folder's place"),
        (atomic_file, "x" * 300, "File name too long"),
        (atomic_folder, "file", "a file stands in a folder's place"),
    ],
    ids=["folder", "pipe", "below a file", "long", "file"],
)
def test_a_bad_place_is_refused_before_the_work(tmp_path, monkeypatch, atomic, name, cause):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    os.mkfifo("pipe")
    with pytest.raises(InputError, match=cause), atomic(Path(name)):
        pytest.fail("the work began")
