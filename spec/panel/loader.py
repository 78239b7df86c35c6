"""Loads a preset or a panel file, applies the overrides, and returns a validated `Panel`."""

import dataclasses
import os
import re
import reprlib
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ..compatibility import FORMAT_VERSION
from ..errors import InputError
from ..spelling import suggestion
from .description import SECTION_NAMES, Panel
from .readers.text import read_text
from .schema import Csv, Key, keys_of

_PRESETS = Path(__file__).with_name("presets")

_MAX_DEPTH = 32
"""The deepest nesting that is looked at. No key needs over 3, and Python recurses into a value."""

_TOO_DEEP = f"is nested over {_MAX_DEPTH} levels deep"
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_NAME = re.compile(rf"(?:^|[\[{{,])(?:[ \t]*+{_PART}[ \t]*+\.){{{_MAX_DEPTH}}}", re.MULTILINE)


class _Entry(NamedTuple):
    """One key and its unparsed value.

    `origin` says where the key was given, for error messages. A file name in the value is relative
    to `folder`.
    """

    key: str
    value: object
    origin: str
    folder: Path


def preset_names() -> list[str]:
    """The names of the panel files that ship with Zonelight."""
    return sorted(path.stem for path in _PRESETS.glob("*.toml"))


def sections() -> Iterator[tuple[str, str, Any]]:
    """Yield each section's attribute of `Panel`, its name in the file, and its dataclass."""
    for field in dataclasses.fields(Panel):
        if dataclasses.is_dataclass(field.type):
            yield field.name, SECTION_NAMES.get(field.name, field.name), field.type


def load_panel(
    source: str | os.PathLike[str] = "1080p",
    overrides: Mapping[str, object] | Iterable[str] = (),
) -> Panel:
    """Load a preset by its name, or a panel file by its path.

    `overrides` either maps keys to values, as in `{"dimming.mode": "max"}`, or lists `KEY=VALUE`
    strings as `--set` takes them. Raises `InputError` for anything that is not allowed.
    """
    known = {f"{name}.{key.name}": key for _, name, cls in sections() for key in keys_of(cls)}
    entries = {
        entry.key: entry for entry in (*_file_entries(source), *_override_entries(overrides))
    }
    gaps = "backlight.absent" in entries
    values = {name: _parse(entry, known, gaps) for name, entry in entries.items()}

    def make_section(name: str, cls: Any) -> Any:
        prefix = f"{name}."
        return cls(**{k.removeprefix(prefix): v for k, v in values.items() if k.startswith(prefix)})

    return Panel(
        **{attribute: make_section(name, cls) for attribute, name, cls in sections()},
        name=os.fspath(source),
        origins={name: entry.origin for name, entry in entries.items()},
    )


def _parse(entry: _Entry, known: Mapping[str, Key], gaps: bool) -> object:
    """Parse an entry's value, or refuse it with the place where it was given.

    With `gaps`, some places have no LED, and a table of LEDs may leave their cells empty.
    """
    place = f"{entry.origin}: {entry.key[:80]}"
    if _is_too_deep(entry.value):
        raise InputError(f"{place}: {_TOO_DEEP}")
    if entry.key not in known:
        raise InputError(f"{place}: no such key{_hint(entry.key[:80], known)}")
    kind = known[entry.key].kind
    if isinstance(kind, Csv) and kind.per_led:
        kind = dataclasses.replace(kind, gaps=gaps)
    try:
        return kind.parse(entry.value, entry.folder)
    except InputError as error:
        raise InputError(f"{error} ({entry.key}, {entry.origin})") from None
    except (ValueError, OSError):
        shown = repr(entry.value)[:60]
        raise InputError(f"{place}: {shown} is not allowed; it must be {kind.allowed}") from None


def _is_too_deep(value: object, room: int = _MAX_DEPTH) -> bool:
    """Whether lists and tables are nested more than `room` deep in a value."""
    if not isinstance(value, dict | list | tuple):
        return False
    items = value.values() if isinstance(value, dict) else value
    return not room or any(_is_too_deep(item, room - 1) for item in items)


def _hint(name: str, known: Iterable[str]) -> str:
    """The end of the message for an unknown key: a suggestion, or else the names to choose from."""
    if suggested := suggestion(name, known):
        return f"; did you mean {suggested}?"
    section = name.lower().rpartition(".")[0]
    siblings = [key.partition(".")[2] for key in known if key.startswith(f"{section}.")]
    if siblings:
        return f"; [{section}] has " + ", ".join(siblings)
    return "; the sections are " + ", ".join(name for _, name, _ in sections())


def _file_entries(source: str | os.PathLike[str]) -> Iterator[_Entry]:
    """Yield the keys of a preset or a panel file, after checking its syntax and format version."""
    is_preset = source in preset_names()
    path = _PRESETS / f"{source}.toml" if is_preset else Path(source)
    label = f"preset {source}" if is_preset else str(path)
    if not os.path.lexists(path):
        raise InputError(f"{path}: no such panel file; the presets are {', '.join(preset_names())}")
    text = read_text(path)
    # tomllib's time and memory grow as the square of the parts of a name.
    if long_name := _LONG_NAME.search(text):
        line = text.count("\n", 0, long_name.start()) + 1
        raise InputError(f"{label}: line {line}: a name {_TOO_DEEP}")
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{label}: a value {_TOO_DEEP}") from None
    except ValueError as error:
        hint = "; write the \\ in a file name as /" if re.search(r'"[^"\n]*\\', text) else ""
        raise InputError(f"{label}: is not valid TOML: {error}{hint}") from None
    if not document:
        raise InputError(f"{label}: is empty; a panel file needs a [panel] or [backlight] section")

    version = document.pop("format", FORMAT_VERSION)
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
        shown = reprlib.repr(version)
        raise InputError(f"{label}: format: this release reads {FORMAT_VERSION}, not {shown}")
    lines = _line_numbers(text)
    for section, content in document.items():
        pairs = content.items() if isinstance(content, dict) else [(None, content)]
        for name, value in pairs:
            key = section if name is None else f"{section}.{name}"
            origin = f"{label}: line {lines[key]}" if key in lines and not is_preset else label
            yield _Entry(key, value, origin, path.parent)


def _line_numbers(text: str) -> dict[str, int]:
    """Find the line of each key, for error messages, since tomllib does not report lines.

    Only keys of the usual form `name = value` are found.
    """
    numbers, prefix = {}, ""
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[\s*([\w-]+)\s*\]", line):
            prefix = f"{header[1]}."
        elif assignment := re.match(r"\s*([\w.-]+)\s*=", line):
            numbers[prefix + assignment[1]] = number
    return numbers


def _override_entries(overrides: Mapping[str, object] | Iterable[str]) -> Iterator[_Entry]:
    """Yield the overrides. A value that is not valid TOML, such as a bare word, is a string."""
    if isinstance(overrides, Mapping):
        yield from (_Entry(key, value, "override", Path()) for key, value in overrides.items())
        return
    for text in overrides:
        key, equals, word = (part.strip() for part in text.partition("="))
        if not equals:
            raise InputError(f"--set {text}: expected KEY=VALUE, as in dimming.mode=pattern")
        try:
            value = word if _LONG_NAME.search(word) else tomllib.loads(f"value = {word}")["value"]
        except (ValueError, RecursionError):
            value = word
        yield _Entry(key, value, "--set", Path())
