"""The `zonelight` command, which runs a subcommand and turns its errors into exit statuses.

Each module of `commands/` has a function `register(subparsers)`, which adds the subcommand's parser
and sets the default `run(arguments) -> int`. Slow imports go inside `run`, so that `--help` stays
quick.
"""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module, metadata

from .spec.errors import InputError, ZonelightError

_COMMANDS = (
    *("demo", "check", "run", "build", "edid", "export"),
    *("bench", "device", "fit_spread", "fit_grey"),
)
_FAILED, _BAD_INPUT = 1, 2
_INTERRUPTED, _BROKEN_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, and return the exit status."""
    # If a design is refused part-way through, Amaranth would warn of every unused component.
    warnings.filterwarnings("ignore", ".* created but never used")
    # SIGTERM unwinds the stack as Ctrl-C does, so that unfinished outputs are removed.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments = _parser().parse_args(argv)
        status: int = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        return _stop(str(error), _BAD_INPUT)
    except KeyboardInterrupt:
        return _stop("interrupted", _INTERRUPTED)
    except BrokenPipeError:
        # Python flushes stdout again as it exits, and would report the broken pipe then.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except (ZonelightError, OSError) as error:
        return _stop(str(error), _FAILED)
    except MemoryError:
        return _stop("out of memory", _FAILED)
    finally:
        signal.signal(signal.SIGTERM, previous)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="zonelight",
        description="An open local-dimming controller for LED-backlit LCDs.",
        epilog="Start with `zonelight demo`. `zonelight COMMAND --help` lists a command's options.",
    )
    version = f"%(prog)s {metadata.version('zonelight')}"
    parser.add_argument("--version", action="version", version=version)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        import_module(f".commands.{name}", __package__).register(subparsers)
    return parser


def _stop(message: str, status: int) -> int:
    print(f"zonelight: {message}", file=sys.stderr)
    return status
