"""Reads and writes a running board's registers by name, over a `Link`."""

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
"""The seconds to wait for settings to be applied.

A board needs only one frame, but a simulation of the largest panel takes this long over it.
"""


class NoVideoClockError(ZonelightError):
    """A table or a reading in the video clock's domain was accessed while that clock is stopped."""


class Device:
    """A connected board, whose registers are named `block.member`, such as `power.limit`.

    The constructor identifies the board and selects the version of the register map that the board
    has. It refuses a board that was built from another panel file, or whose registers are at other
    addresses.
    """

    def __init__(self, link: Link, registers: RegisterMap) -> None:
        self._link, self.map, self.panel = link, registers, registers.panel
        if self.read("host.id") != ID:
            raise ZonelightError(f"{link.name}: what answers is not a Zonelight controller")
        self.map = registers.at(self._negotiate_version())
        expected = self.map.identity
        found = {name: self.read(f"host.{name}") for name in expected}
        if found != expected:
            raise InputError(
                f"{self.panel.name}: does not match the board on {link.name}: "
                f"{_differences(found, expected)}; give the --panel and --set of its build"
            )

    def _negotiate_version(self) -> int:
        """The latest version of the register map that both the board and this release know."""
        version = 1
        self._require("host.map_version", 1)
        if self._board_has("host.latest_map"):
            version = 2
            self._require("host.latest_map", 2)
            while version < MAP_VERSION and self._board_has(f"host.fingerprint_{version + 1}"):
                version += 1
        return version

    def _board_has(self, name: str) -> bool:
        """Whether the board has a register. It refuses to read any that is newer than its map."""
        (reply,) = self._link.exchange([Access(self.map[name].word)])
        return reply.status == Status.DONE

    def _require(self, name: str, version: int) -> None:
        if (found := self.read(name)) != version:
            raise ZonelightError(
                f"{self._link.name}: the board has register map {found}, and this release cannot "
                "read it; use the release that built it"
            )

    def read(self, name: str) -> Any:
        """Read a setting, as it was last written, or a reading.

        A register with several entries is returned as a NumPy array, and any other as an int.
        """
        register = self.map[name]
        if not register.readable:
            raise InputError(f"{name}: a {register.kind} cannot be read")
        words = np.array(self._access(register, [None] * (register.depth or 1)))
        if register.signed:
            words -= words >> (register.bits - 1) << register.bits
        return words if register.depth else words.item()

    def write(self, values: Mapping[str, ArrayLike]) -> bool:
        """Write tables, settings and commands, and apply all the settings at one frame boundary.

        Nothing is written unless every value is valid. Returns True if the settings are in force.
        False means that the video clock is stopped, and that they will take effect as soon as it
        runs.
        """
        checked = {
            self.map[name]: self._validated_words(name, value) for name, value in values.items()
        }
        staged = any(register.staged for register in checked)
        # Only a table's write can fail, so tables go first. Commands go last, because they act on
        # the values that have been written.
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
        """Poll until `finished()` is true. After `seconds`, raise an error that says `failure`."""
        deadline = time.monotonic() + seconds
        while not finished():
            if time.monotonic() > deadline:
                raise ZonelightError(f"{self._link.name}: {failure}")
            time.sleep(_POLL_S)

    def refresh(self) -> float | None:
        """The last frame's rate in hertz, or None while there is no video.

        The board counts clocks, so this relies on `host.clock_mhz` being that of its build.
        """
        period = self.read("frame_rate.period")
        return self.panel.host.clock_mhz * 1e6 / period if period else None

    def duties(self) -> Floats:
        """The core's latest duties, from 0 to 1, shaped (rows, columns, colours)."""
        drives = self._grid("power.drives")[..., : self.panel.colours]
        return drive_format(self.panel.driver.drive_bits).decode(drives)

    def outputs(self) -> Floats:
        """Each LED's relative output from calibration, shaped (rows, columns, colours)."""
        return FACTOR.decode(self._grid("calibration.measured"))

    def _grid(self, name: str) -> Any:
        return self.read(name).reshape(self.panel.backlight.rows, self.panel.backlight.columns, -1)

    def _validated_words(self, name: str, value: ArrayLike) -> list[int]:
        register = self.map[name]
        if not register.writable:
            raise InputError(f"{name}: a reading cannot be written")
        if isinstance(register.member, Command):
            return [1]
        block = self.map.blocks[register.block]
        return np.ravel(block.checked(register.member.name, value)).tolist()

    def _access(self, register: Register, words: Sequence[int | None]) -> list[int]:
        """Access a register's entries in order. A word is written, and None is a read."""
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
    """Explain how the board's identity registers differ from those that the panel file implies."""
    causes = [
        f"it has {name} {board[name]}, not {file[name]}"
        for name in board
        if board[name] != file[name] and "blocks" not in name and "fingerprint" not in name
    ]
    built, expected = (it.get("latest_blocks", it["blocks"]) for it in (board, file))
    causes += [
        f"it {'has' if built & block_flag(spec.base) else 'lacks'} the block {spec.name}"
        for spec in all_blocks()
        if spec.since <= 2 and (built ^ expected) & block_flag(spec.base)
    ]
    unlisted = "its registers have other widths or its tables other lengths"
    return ", ".join(causes) or f"{unlisted}, or it has other absent LEDs or another outline"
