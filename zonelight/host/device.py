"""A running board's registers, by name."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..spec.blocks import Command
from ..spec.catalogue import all_blocks
from ..spec.errors import InputError, ZonelightError
from ..spec.formats import FACTOR, Floats, drive_format
from ..spec.register_map import ID, MAP_VERSION, Register, RegisterMap, Status, block_flag
from .link import Access, Link

_POLL_S = 0.02
_APPLY_S = 60
"""A board needs one frame. A simulation of the largest panel needs this long for it."""


class NoVideoClockError(ZonelightError):
    """A table or a reading of the video clock cannot be reached."""


class Device:
    """The accessors that a register map defines, in the version that the board has.

    Refuses a board that was built from another panel file, or whose registers have moved.
    """

    def __init__(self, link: Link, registers: RegisterMap) -> None:
        self._link, self.map, self.panel = link, registers, registers.panel
        if self.read("host.id") != ID:
            raise ZonelightError(f"{link.name}: what answers is not a Zonelight controller")
        self.map = registers.at(self._version())
        expected = self.map.identity
        found = {name: self.read(f"host.{name}") for name in expected}
        if found != expected:
            raise InputError(
                f"{self.panel.name}: does not match the board on {link.name}: "
                f"{_differences(found, expected)}; give the --panel and --set of its build"
            )

    def _version(self) -> int:
        """The latest map that the board has and this release knows."""
        version = 1
        self._require("host.map_version", 1)
        if self._has("host.latest_map"):
            version = 2
            self._require("host.latest_map", 2)
            while version < MAP_VERSION and self._has(f"host.fingerprint_{version + 1}"):
                version += 1
        return version

    def _has(self, name: str) -> bool:
        """A board refuses to read a register that came after its map."""
        (reply,) = self._link.exchange([Access(self.map[name].word)])
        return reply.status == Status.DONE

    def _require(self, name: str, version: int) -> None:
        if (found := self.read(name)) != version:
            raise ZonelightError(
                f"{self._link.name}: the board has register map {found}, and this release cannot "
                "read it; use the release that built it"
            )

    def read(self, name: str) -> Any:
        """A setting as it was last written, or a reading. An array comes as a NumPy array."""
        register = self.map[name]
        if not register.readable:
            raise InputError(f"{name}: a {register.kind} cannot be read")
        words = np.array(self._access(register, [None] * (register.depth or 1)))
        if register.signed:
            words -= words >> (register.bits - 1) << register.bits
        return words if register.depth else words.item()

    def write(self, values: Mapping[str, ArrayLike]) -> bool:
        """Write tables, settings and commands, and apply the settings together.

        Nothing is written unless every value fits. Returns whether the settings are in force; if
        not, they will be as soon as the video clock runs.
        """
        checked = {self.map[name]: self._checked(name, value) for name, value in values.items()}
        staged = any(register.staged for register in checked)
        # Only tables can fail, so they go first. Commands act on what has been written.
        for kind in ("table", "setting", "command"):
            for register, words in checked.items():
                if register.kind == kind:
                    self._access(register, words)
        if staged:
            self._access(self.map["host.apply"], [1])
            self.wait(
                lambda: not self.read("host.pending") or self.read("watchdog.stopped"),
                _APPLY_S,
                "the settings are written, but no frame boundary has come to apply them",
            )
        return not (staged and self.read("host.pending"))

    def wait(self, finished: Callable[[], object], seconds: float, failure: str) -> None:
        deadline = time.monotonic() + seconds
        while not finished():
            if time.monotonic() > deadline:
                raise ZonelightError(f"{self._link.name}: {failure}")
            time.sleep(_POLL_S)

    def duties(self) -> Floats:
        """The core's latest drives from 0 to 1, as (rows, columns, colours)."""
        drives = self._grid("power.drives")[..., : self.panel.colours]
        return drive_format(self.panel.driver.drive_bits).decode(drives)

    def outputs(self) -> Floats:
        """Each LED's output as calibration has it, as (rows, columns, colours)."""
        return FACTOR.decode(self._grid("calibration.measured"))

    def _grid(self, name: str) -> Any:
        return self.read(name).reshape(self.panel.backlight.rows, self.panel.backlight.columns, -1)

    def _checked(self, name: str, value: ArrayLike) -> list[int]:
        register = self.map[name]
        if not register.writable:
            raise InputError(f"{name}: a reading cannot be written")
        if isinstance(register.member, Command):
            return [1]
        block = self.map.blocks[register.block]
        return np.ravel(block.checked(register.member.name, value)).tolist()

    def _access(self, register: Register, words: Sequence[int | None]) -> list[int]:
        accesses = [Access(register.word, entry, word) for entry, word in enumerate(words)]
        results, place = [], f"{self._link.name}: {register.name}"
        for status, data in self._link.exchange(accesses):
            if status == Status.NO_VIDEO_CLOCK:
                raise NoVideoClockError(f"{place}: needs the video clock, which is not running")
            if status == Status.REFUSED:
                raise ZonelightError(f"{place}: the board refused the access")
            results.append(data)
        return results


def _differences(board: Mapping[str, int], file: Mapping[str, int]) -> str:
    causes = [
        f"it has {name} {board[name]}, not {file[name]}"
        for name in board
        if board[name] != file[name] and "blocks" not in name and "fingerprint" not in name
    ]
    built, wanted = (it.get("latest_blocks", it["blocks"]) for it in (board, file))
    causes += [
        f"it {'has' if built & block_flag(spec.base) else 'lacks'} the block {spec.name}"
        for spec in all_blocks()
        if spec.since <= 2 and (built ^ wanted) & block_flag(spec.base)
    ]
    return ", ".join(causes) or "its registers have other widths or its tables other lengths"
