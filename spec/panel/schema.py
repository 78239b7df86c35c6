"""The tools with which a section declares its keys.

A key has a default, a kind and a description. The kind checks and converts the user's value, and
the description becomes the key's row in docs/reference/panel-file.md:

    rows: int = key(18, Whole(1, 512), "Number of zones down the panel.")
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from .readers.numerals import read_numeral
from .readers.sheet import Sheet, read_sheet


class Kind(Protocol):
    """The set of values that a key allows, and their parser."""

    @property
    def allowed(self) -> str:
        """The allowed values in words, for error messages and the reference page."""

    def parse(self, value: object, folder: Path) -> Any:
        """Convert a user's value to the form that `Panel` holds, or raise ValueError.

        A file name in the value is relative to `folder`.
        """


def _as_number(value: object) -> float:
    """Accept a number, or a string that spells one in any of the ways that a CSV file may."""
    if isinstance(value, str):
        text = value.strip()
        numeral = read_numeral(text)
        if numeral is None:
            return float(text)  # Python's own spellings, such as 1_000
        if numeral != read_numeral(text, group=","):
            raise ValueError  # "1,000" is 1000 or 1.0, depending on the user's locale
        return numeral.value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e18:
        raise ValueError
    return value


@dataclass(frozen=True)
class Whole:
    """A whole number from `low` to `high`, inclusive."""

    low: int
    high: int

    @property
    def allowed(self) -> str:
        return f"a whole number from {self.low} to {self.high}"

    def parse(self, value: object, folder: Path) -> int:
        number = _as_number(value)
        if not self.low <= number <= self.high or number != int(number):
            raise ValueError
        return int(number)


@dataclass(frozen=True)
class Real:
    """A real number from `low` to `high`, inclusive."""

    low: float
    high: float

    @property
    def allowed(self) -> str:
        return f"a number from {self.low:.10g} to {self.high:.10g}"

    def parse(self, value: object, folder: Path) -> float:
        number = _as_number(value)
        if not self.low <= number <= self.high:
            raise ValueError
        return float(number)


class Flag:
    """True or false, in any letter case."""

    allowed = "true or false"

    def parse(self, value: object, folder: Path) -> bool:
        return ("false", "true").index(str(value).lower()) == 1


class Choice:
    """One of a fixed set of words or numbers."""

    def __init__(self, *options: str | int) -> None:
        self.options = options
        self.allowed = "one of " + ", ".join(map(str, options))

    def parse(self, value: object, folder: Path) -> str | int:
        names = [str(option) for option in self.options]
        return self.options[names.index(str(value).strip().lower())]


@dataclass(frozen=True)
class ListOf:
    """A list of `shortest` to `longest` values of one kind. A lone value is a list of one."""

    item: Kind
    shortest: int
    longest: int

    @property
    def allowed(self) -> str:
        count = f"{self.shortest} to " * (self.shortest != self.longest) + str(self.longest)
        return f"a list of {count}, each {self.item.allowed}"

    def parse(self, value: object, folder: Path) -> tuple[Any, ...]:
        if isinstance(value, str):  # a shell has removed the quotes of --set key=["a","b"]
            value = [word for word in value.strip("[] ").split(",") if word.strip()]
        items = value if isinstance(value, list | tuple) else [value]
        if not self.shortest <= len(items) <= self.longest:
            raise ValueError
        return tuple(self.item.parse(item, folder) for item in items)


@dataclass(frozen=True)
class Csv:
    """The name of a CSV file, which is read into a `Sheet`."""

    counts: bool = False
    """Whether the values may run 1, 2, 3 without being row or column numbers."""

    per_led: bool = False
    """Whether it has a cell for each LED's place, so that it may have `gaps` at absent places."""

    gaps: bool = False

    allowed = "the name of a CSV file"

    def parse(self, value: object, folder: Path) -> Sheet:
        sheet = read_sheet(named_file(value, folder), self.counts, self.gaps)
        sheet.require_linear(names_codes=True)
        return sheet


def named_file(value: object, folder: Path) -> Path:
    """Resolve the file name in a key's value. Windows backslashes are accepted on any system."""
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError
    path = folder / value
    return path if path.exists() else folder / str(value).replace("\\", "/")


@dataclass(frozen=True)
class Key:
    """The declaration of one key. `name` is without the section."""

    name: str
    default: Any
    kind: Kind
    doc: str


def key(default: Any, kind: Kind, doc: str) -> Any:
    """Declare a key, as a field of its section's dataclass.

    If the default is None, end `doc` with "Default: ...", saying what applies without the key.
    """
    return dataclasses.field(default=default, metadata={"kind": kind, "doc": doc})


def keys_of(section: Any) -> Iterator[Key]:
    """Yield the keys of a section's dataclass, in the order of their declaration."""
    for field in dataclasses.fields(section):
        yield Key(field.name, field.default, field.metadata["kind"], field.metadata["doc"])
