"""Parses the command line, and runs its subcommand.

Each command's module has a function `register(subparsers)`, which adds the subcommand's parser and
sets the default `run(arguments) -> int`. Slow imports go inside `run`, so that `--help` stays
quick.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from importlib import metadata
from pathlib import Path
from typing import Any, TextIO

from ..sim.media.picture import SUFFIXES
from ..spec.inputs import note_input, tracking_inputs
from . import bench, build, check, crc, demo, device, edid, export, fit_grey, fit_spread, run

_COMMANDS = (demo, check, run, build, edid, export, bench, device, fit_spread, fit_grey, crc)

_MEDIA_ARGUMENTS = ("input", "picture", "clip", "one", "all", "dark")
"""The arguments that name pictures, videos or folders of pictures.

These are read as the work goes on, which is too late to refuse an output. Every other input is
noted as it is read.
"""


def dispatch(argv: Sequence[str] | None) -> int:
    """Run the command line `argv`, and return the exit status if no error is raised."""
    # If a design is refused part-way through, Amaranth would warn of every unused component.
    warnings.filterwarnings("ignore", ".* created but never used")
    arguments = _parser().parse_args(argv)
    with tracking_inputs(), redirect_stdout(sys.stdout and _NamedOutput(sys.stdout)):
        for path in _media(arguments):
            note_input(path)
        status: int = arguments.run(arguments)
        print(end="", flush=True)
    return status


class _NamedOutput:
    """Standard output, whose errors name it. It may be a file on a full disk."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with self._naming():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._naming():
            self._stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = "standard output"
            raise


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="zonelight",
        description="An open local-dimming controller for LED-backlit LCDs.",
        epilog="Start with `zonelight demo`. `zonelight COMMAND --help` lists a command's options.",
    )
    version = f"%(prog)s {metadata.version('zonelight')}"
    parser.add_argument("--version", action="version", version=version)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.register(subparsers)
    return parser


def _media(arguments: argparse.Namespace) -> Iterator[Path]:
    for given in filter(None, map(vars(arguments).get, _MEDIA_ARGUMENTS)):
        for path in map(Path, given if isinstance(given, list) else [given]):
            yield path
            with suppress(OSError, ValueError):  # it is no folder
                yield from (file for file in path.iterdir() if file.suffix.lower() in SUFFIXES)
