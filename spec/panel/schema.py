"""Declaring the keys of the panel file: what each allows, its default and its meaning."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from .readers.numerals import read_numeral
from .readers.sheet import Sheet, read_sheet


class Kind(Protocol):
    """The values that a key allows."""

    @property
    def allowed(self) -> str:
        """For error messages and the reference page."""

    def parse(self, value: object, folder: Path) -> Any:
        """The value as the description holds it. Raises ValueError if it is not allowed."""


def _as_number(value: object) -> float:
    """A number, also one that was typed in quotes, in any form that a CSV file may have."""
    if isinstance(value, str):
        text = value.strip()
        numeral = read_numeral(text)
        if numeral is None:
            return float(text)  # Python's own spellings, such as 1_000
        if numeral != read_numeral(text, group=","):
            raise ValueError  # "1,000" is a thousand to some and one to others
        return numeral.value
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e18:
        raise ValueError
    return value


@dataclass(frozen=True)
class Whole:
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
    allowed = "true or false"

    def parse(self, value: object, folder: Path) -> bool:
        return ("false", "true").index(str(value).lower()) == 1


class Choice:
    def __init__(self, *options: str | int) -> None:
        self.options = options
        self.allowed = "one of " + ", ".join(map(str, options))

    def parse(self, value: object, folder: Path) -> str | int:
        names = [str(option) for option in self.options]
        return self.options[names.index(str(value).strip().lower())]


@dataclass(frozen=True)
class ListOf:
    item: Kind
    shortest: int
    longest: int

    @property
    def allowed(self) -> str:
        count = f"{self.shortest} to " * (self.shortest != self.longest) + str(self.longest)
        return f"a list of {count}, each {self.item.allowed}"

    def parse(self, value: object, folder: Path) -> tuple[Any, ...]:
        if isinstance(value, str):  # a shell has eaten the quotes of --set key=["a","b"]
            value = [word for word in value.strip("[] ").split(",") if word.strip()]
        items = value if isinstance(value, list | tuple) else [value]
        if not self.shortest <= len(items) <= self.longest:
            raise ValueError
        return tuple(self.item.parse(item, folder) for item in items)


@dataclass(frozen=True)
class Csv:
    counts: bool = False
    """As `read_sheet` takes it."""

    allowed = "the name of a CSV file"

    def parse(self, value: object, folder: Path) -> Sheet:
        return read_sheet(named_file(value, folder), self.counts)


def named_file(value: object, folder: Path) -> Path:
    """The file that a key names, also if the name was written on Windows."""
    if not isinstance(value, str | Path) or not str(value).strip():
        raise ValueError
    path = folder / value
    return path if path.exists() else folder / str(value).replace("\\", "/")


@dataclass(frozen=True)
class Key:
    name: str
    default: Any
    kind: Kind
    doc: str


def key(default: Any, kind: Kind, doc: str) -> Any:
    """A field of a section's dataclass. With a default of None, `doc` says what happens then."""
    return dataclasses.field(default=default, metadata={"kind": kind, "doc": doc})


def keys_of(section: Any) -> Iterator[Key]:
    for field in dataclasses.fields(section):
        yield Key(field.name, field.default, field.metadata["kind"], field.metadata["doc"])
