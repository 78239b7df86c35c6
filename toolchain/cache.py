"""The user's cache of what outside tools have made, keyed by everything that went in."""

import fcntl
import functools
import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path

import platformdirs

from ..spec.errors import ZonelightError


def cache_folder() -> Path:
    """Where entries live. It may be deleted whenever nothing is running."""
    folder = os.environ.get("ZONELIGHT_CACHE") or platformdirs.user_cache_dir("zonelight")
    return Path(folder).absolute()


def cached(kind: str, inputs: Iterable[object], make: Callable[[Path], object]) -> Path:
    """The folder that `make` fills for these `inputs`, which count by their `repr`.

    `make` is called only if no earlier call finished. It fills a scratch folder that is renamed
    afterwards, so an entry is whole or absent. A second run that wants the same entry waits.
    """
    entry = cache_folder() / kind / hashlib.sha256(repr(list(inputs)).encode()).hexdigest()[:32]
    try:
        if not entry.is_dir():
            _fill(entry, make)
    except OSError as error:
        raise ZonelightError(
            f"{entry.parent}: cannot write to the cache: {error.strerror}; "
            "set ZONELIGHT_CACHE to another folder"
        ) from error
    return entry


@functools.cache
def source_digest(*packages: str) -> str:
    """An input that stands for all that these packages' Python code may do."""
    digest = hashlib.sha256()
    for package in packages:
        (root,) = map(Path, import_module(package).__path__)
        for path in sorted(root.rglob("*.py")):
            digest.update(repr((package, path.relative_to(root), path.read_bytes())).encode())
    return digest.hexdigest()


def _fill(entry: Path, make: Callable[[Path], object]) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    with entry.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if entry.is_dir():
            return
        # A killed run's compiler may still be writing, so its folder is not used again.
        for stale in entry.parent.glob(f"{entry.name}.*.partial"):
            shutil.rmtree(stale, ignore_errors=True)
        scratch = entry.with_suffix(f".{os.getpid()}.partial")
        scratch.mkdir()
        try:
            make(scratch)
            scratch.rename(entry)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
