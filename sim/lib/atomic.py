"""Writing outputs so that an interrupted or failed command leaves none half-written."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...spec.errors import InputError


@contextmanager
def atomic_file(path: Path) -> Iterator[Path]:
    """A scratch path to write to. It takes the place of `path` if the block ends without error.

    Enter before the work: a place that cannot be written is refused at once.
    """
    target = Path(os.path.realpath(path))
    with _refusing(path):
        if target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "a device or a pipe"
            raise InputError(f"{path}: is {kind}; expected the name of a file to write")
    with _scratch(target.parent, path) as scratch:
        yield scratch / target.name
        (scratch / target.name).replace(target)


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """A scratch folder whose files move into the folder `path` if the block ends without error.

    Files of other names that `path` already holds are kept.
    """
    with _scratch(path, path) as scratch:
        yield scratch
        for file in sorted(entry for entry in scratch.rglob("*") if not entry.is_dir()):
            target = path / file.relative_to(scratch)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)


@contextmanager
def _scratch(folder: Path, output: Path) -> Iterator[Path]:
    """A hidden folder inside `folder`, and so on the same file system, where renaming is atomic."""
    with _refusing(output):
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
def _refusing(output: Path) -> Iterator[None]:
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            f"{output}: cannot be written: a file stands in a folder's place"
        ) from None
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
