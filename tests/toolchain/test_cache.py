"""The cache gives whole entries or none, also to runs that overlap or are killed."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from zonelight.spec.errors import ZonelightError
from zonelight.toolchain.cache import cached, source_digest

KILLED_RUN = """
import os, signal
from zonelight.toolchain.cache import cached

def make(folder):
    (folder / "half").touch()
    os.kill(os.getpid(), signal.SIGKILL)

cached("kind", [1], make)
"""


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("ZONELIGHT_CACHE", str(tmp_path))


def make_whole(folder):
    (folder / "whole").touch()


def test_concurrent_runs_make_each_entry_once():
    made = []

    def make(folder):
        made.append(folder)
        time.sleep(0.05)
        make_whole(folder)

    with ThreadPoolExecutor(6) as pool:
        entries = list(pool.map(lambda n: cached("kind", [n % 2], make), range(6)))
    assert len(made) == len(set(entries)) == 2
    assert all((entry / "whole").exists() for entry in entries)


def test_an_interrupted_run_leaves_nothing(tmp_path):
    def make(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached("kind", [1], make)
    assert not list(tmp_path.rglob("half"))


def test_a_killed_run_is_cleared_away_by_the_next(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED_RUN])
    assert list(tmp_path.rglob("half"))
    assert (cached("kind", [1], make_whole) / "whole").exists()
    assert not list(tmp_path.rglob("half"))


def test_an_unwritable_cache_suggests_another_folder(tmp_path):
    (tmp_path / "kind").touch()
    with pytest.raises(ZonelightError, match="ZONELIGHT_CACHE"):
        cached("kind", [1], make_whole)


def test_a_digest_follows_every_file_of_a_package(monkeypatch, tmp_path):
    (inner := tmp_path / "some_package" / "inner").mkdir(parents=True)
    (inner.parent / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    digests = []
    for text in ("width = 1", "width = 2", "width = 1"):
        (inner / "part.py").write_text(text)
        digests.append(source_digest.__wrapped__("some_package"))
    assert digests[0] == digests[2] != digests[1]
