"""The options that several commands share."""

import argparse
from typing import TypeAlias

from ..golden_model.panel import Panel, load_panel, preset_names

Subparsers: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_panel_options(parser: argparse.ArgumentParser, default: str | None = "1080p") -> None:
    """Add `--panel` and `--set`. Without a default, the command must fill in `arguments.panel`."""
    parser.add_argument(
        "--panel",
        default=default,
        metavar="NAME|FILE",
        help=f"a panel file, or a preset: {', '.join(preset_names())}"
        + (f" (default: {default})" if default else ""),
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a key of the panel file, as in dimming.mode=pattern; may be repeated",
    )


def panel_from(arguments: argparse.Namespace, *settings: str) -> Panel:
    """The panel that the options describe. `settings` are further `KEY=VALUE`, applied last."""
    return load_panel(arguments.panel, [*arguments.set, *settings])


def count(text: str) -> int:
    """An argument type: a whole number of 1 or more."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)
