"""A model of the SPI7001 LED board of Gowin's mini-LED kit, with one board on each chain.

No data sheet was found. The model therefore checks the pins against the waveforms that the kit's
own controller produces in simulation. What those waveforms mean to the chips is unverified. The
model assumes that the board is dark until it has received all of the kit's set-up words, and that
it shows a frame's drive codes at the moment that `driver.sync_last` implies.

One data bit moves on each edge of the data clock (`sclk`). A command's number is the count of edges
for which LE (`latch`) is high:

| Command | Meaning in this model |
|---|---|
| 1 | Latch the last 96 bits as six 16-bit drive codes. A frame has 64 such latches |
| 3 | Sync, which restarts the scan. With `driver.sync_last`, it also shows the frame |
| 5 | Write a 48-bit set-up word, which is sent twice in the last 96 bits |
| 11 | Close the frame. Without `driver.sync_last`, it also shows the frame |
| 14 | Prepare for command 5 |
"""

import numpy as np

from ...spec.panel import Panel
from .led_base import LedChips, Rule

_SET_UP_WORDS = (
    "307F03020208 2110808080A0 22000220FF00 530F00018000 340128111BE8 9514FF00C140 "
    "160128111BE8 F714FF008140 F80128111BE8 1914FF008140 9A0000121212"
)
_EDGE_NS = 40
_ALL_OFF = 0b1111


class Spi7001(LedChips):
    """The kit's LED board. Times are counted in edges of the data clock, and scale with it."""

    def __init__(self, panel: Panel) -> None:
        rules = [Rule("sclk changes", "sclk changes", _EDGE_NS)]
        for pin in ("sdo changes", "latch changes"):
            rules += [Rule("sclk changes", pin, 15), Rule(pin, "sclk changes", 15)]
        self._sync_last = panel.driver.sync_last
        super().__init__(panel, {"gclk": 0, "scan_n": _ALL_OFF}, rules)

    def reset(self) -> None:
        self._edges = self._le_edges = self._command = self._command_at = 0
        self._edge_ns = self._edge_at = 0.0
        self._bits: list[int] = []
        self._words: list[set[str]] = [set() for _ in range(self.chains)]
        self._latched: list[list[list[int]]] = []
        self._has_duties, self._line = False, -1
        self._synced_at: int | None = None
        self._pulse_at = self._scan_at = 0
        self.current_ma[...] = np.nan

    @property
    def working(self) -> bool:
        return self._has_duties and self._is_set_up

    @property
    def _is_set_up(self) -> bool:
        return all(words == set(_SET_UP_WORDS.split()) for words in self._words)

    def on_events(self, events: set[str]) -> None:
        if "sclk changes" in events:
            self._edge()
        if self._synced_at is not None and ("gclk changes" in events or "scan_n changes" in events):
            self._check_scan(events, self._synced_at)

    def _edge(self) -> None:
        """Handle one edge of the data clock. A command runs at the first edge after LE falls."""
        gap, self._edge_at = self.time_ns - self._edge_at, self.time_ns
        if self._edges > 1 and abs(gap - self._edge_ns) > 2:
            self.violate("the data clock is not steady")
        self._edge_ns, self._edges = gap, self._edges + 1
        if self.levels["latch"]:
            self._le_edges += 1
        elif self._le_edges:
            self._run_command(self._le_edges, self._edges - self._command_at)
            self._command, self._command_at, self._le_edges = self._le_edges, self._edges, 0
            self._bits.clear()
        self._bits.append(self.levels["sdo"])

    def _run_command(self, command: int, elapsed: int) -> None:
        """Run a command that ends `elapsed` edges after the end of the previous command."""
        if command in (1, 5) and len(self._bits) < 96:
            self.misuse(f"command {command} after {len(self._bits)} bits")
        elif command == 1:
            self._latch(elapsed)
        elif command == 5:
            self._write()
        elif command not in (3, 11, 14):
            self.misuse(f"there is no command {command}")
        elif elapsed - command < {3: 0, 11: 11, 14: 4}[command] or any(self._bits):
            self.misuse(f"command {command} without idle edges before it")
        if command == 3:
            self._synced_at, self._line = self._edges, -1
        if command == (3 if self._sync_last else 11) and self._latched:
            self._show()

    def _data(self, chain: int) -> bytes:
        """The last 96 bits that one chain received."""
        return np.packbits(np.array(self._bits[-96:]) >> chain & 1).tobytes()

    def _write(self) -> None:
        """Check and record a set-up word."""
        for chain, words in enumerate(self._words):
            first, second = self._data(chain).hex(" ", 6).upper().split()
            if self._command != 14 or first != second or first not in _SET_UP_WORDS.split():
                self.misuse(f"{first} {second} is not the kit's word, twice, after command 14")
            else:
                words.add(first)

    def _latch(self, elapsed: int) -> None:
        """Store six drive codes per chain, and check that the latch is spaced as the kit's are."""
        expected = 156 if self._latched else elapsed if self._sync_last else 300
        if elapsed != expected or any(self._bits[:-96]):
            self.misuse(
                f"a latch after {elapsed} edges; the kit's comes after {expected}, most idle"
            )
        if not self._latched and self._command != 3 and not self._sync_last:
            self.misuse("levels without a sync before them")
        chains = range(self.chains)
        self._latched.append([np.frombuffer(self._data(chain), ">u2").tolist() for chain in chains])

    def _show(self) -> None:
        """Show the frame that has been latched."""
        latched, self._latched = np.array(self._latched), []
        if len(latched) != 64:
            self.misuse(f"a frame of {len(latched)} latches; the kit's has 64")
        elif not self._is_set_up:
            self.misuse("levels before the kit's eleven words")
        else:
            self.duties[:, 0], self._has_duties = (
                latched.swapaxes(0, 1).reshape(self.chains, -1),
                True,
            )
            self.record_latch()

    def _check_scan(self, events: set[str], synced_at: int) -> None:
        """Check GCLK and the scan pins against the kit's timing. A sync may end a line early."""
        now = self._edges
        if (self._le_edges == 3 and not self.levels["latch"]) or now < synced_at + 2:
            return
        if "gclk rises" in events:
            self._line += 1
            start, edges = (self._pulse_at, 806) if self._line else (synced_at, 16)
            self._expect("gclk rises", now - start, edges)
            self._pulse_at = now
        if "gclk falls" in events:
            self._expect("gclk falls", now - self._pulse_at, 4 if self._line else 12)
        if "scan_n falls" in events:
            if self.levels["scan_n"] != _ALL_OFF ^ 1 << self._line % 4:
                self.violate(f"the scan pins are {self.levels['scan_n']:04b} in line {self._line}")
            self._expect("a scan pin falls", now - self._pulse_at, 62.5)
            self._scan_at = now
        if "scan_n rises" in events:
            self._expect("a scan pin rises", now - self._scan_at, 581)

    def _expect(self, event: str, found: int, edges: float) -> None:
        """Require an interval of `edges` edges of the data clock, to within one edge."""
        if abs(found - edges) > 1:
            self.violate(f"{event} after {found} edges; the kit's does after {edges:g}")


def kit_place(latch: int, word: int) -> tuple[int, int] | None:
    """The (row, column) of the LED that one word of one latch lights on the kit's board.

    Returns None for a word that has no LED.
    """
    line, step = divmod(latch, 16)
    group = 15 - step + 16 * (word < 3)
    return (3 * (group % 5) + word % 3, 4 * (group // 5) + line) if group < 30 else None
