"""Writes outputs atomically, so that an interrupted or failed command leaves no partial file."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...spec.errors import InputError


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` if the block ends without an error.

    Enter the block before starting the work, so that an unwritable path is refused at once.
    """
    target = Path(os.path.realpath(path))
    with _as_input_error(path):
        if target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "a device or a pipe"
            raise InputError(f"{path}: is {kind}; expected the name of a file to write")
    with _scratch(target.parent, path) as scratch:
        yield scratch / target.name
        (scratch / target.name).replace(target)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """Yield a temporary folder, whose files move into `path` if the block succeeds.

    Existing files in `path` are kept unless a new file has the same name.
    """
    with _scratch(path, path) as scratch:
        yield scratch
        for file in sorted(entry for entry in scratch.rglob("*") if not entry.is_dir()):
            target = path / file.relative_to(scratch)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)


@contextmanager
def _scratch(folder: Path, output: Path) -> Iterator[Path]:
    """Make a hidden folder inside `folder`, since a rename is atomic only on one file system."""
    with _as_input_error(output):
        missing = [parent for parent in (folder, *folder.parents) if not parent.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".zonelight-", dir=folder))
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):  # only empty folders can be removed
            for parent in missing:
                parent.rmdir()


@contextmanager
def _as_input_error(output: Path) -> Iterator[None]:
    """Turn an error from the operating system into an `InputError` that names `output`."""
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            f"{output}: cannot be written: a file stands in a folder's place"
        ) from None
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
