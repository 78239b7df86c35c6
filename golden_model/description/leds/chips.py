"""What to say to each kind of LED chip."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..panel import Panel
from .script import Lines, Op, Script, Step


def chip_script(panel: Panel, chains: int, chips: int) -> Script:
    script = Script(panel, chains, chips)
    {"tlc5947": _tlc5947, "tlc5955": _tlc5955, "lp5860": _lp5860}[panel.driver.chip](script)
    script.add(Step(Op.END))
    return script


def _current_step(script: Script, steps_ma: Sequence[float]) -> int:
    return bisect_right(steps_ma, script.panel.driver.current_ma) - 1


def _tlc5947(script: Script) -> None:
    script.limit_clock(30 if script.chips == 1 else 15)
    script.lines_at_reset = Lines.GATE  # the chip powers up with random duties
    script.add(Step(Op.AWAIT_SET))
    with script.each_chip():
        script.duties()
    script.add(Step(Op.AWAIT_DUE))
    _latch_while_gated(script)  # without BLANK, a latch darkens the rest of the PWM period
    script.add(Step(Op.SHOWN))


def _latch_while_gated(script: Script) -> None:
    script.lines(Lines.GATE, Lines.GATE | Lines.LATCH, Lines.GATE, Lines.NONE)


def _tlc5955(script: Script) -> None:
    script.limit_clock(25)
    current = _current_step(script, (3.2, 8.0, 11.2, 15.9, 19.1, 23.9, 27.1, 31.9))
    control = (
        0x196 << 760  # the mark of a control frame
        | 0b11001 << 366  # shorts at 90%, ES-PWM, new duties at once, no restart, repeat
        | (2**21 - 1) << 345  # full brightness
        | current * 0b001_001_001 << 336
        | (2**336 - 1)  # no dot correction
    )
    for _ in range(2):  # the current only changes when it is written twice
        with script.each_chip():
            script.send(control, 769)
        _latch_while_gated(script)

    script.add(Step(Op.AWAIT_SET))
    with script.each_chip():
        script.send(0, 1)
        script.duties()
    script.add(Step(Op.AWAIT_DUE))
    _latch_while_gated(script)
    script.add(Step(Op.SHOWN))
    if script.panel.driver.reads_flags:
        _tlc5955_flags(script)


def _tlc5955_flags(script: Script) -> None:
    """Shift out the status that the latch has left in the chips."""
    driver, unread = script.panel.driver, 769
    if abs(driver.open_bit - driver.short_bit) < driver.channels:
        script.panel.refuse(
            "driver.short_bit",
            f"the 48 flags from bit {driver.short_bit} down overlap those from {driver.open_bit}",
        )
    fields = sorted([(driver.open_bit, Op.OPEN), (driver.short_bit, Op.SHORT)], reverse=True)
    with script.each_chip():
        for top, op in fields:
            script.send(0, unread - 1 - top)
            script.flags(op, range(driver.channels))
            unread = top + 1 - driver.channels
        script.send(0, unread)


def _lp5860(script: Script) -> None:
    driver = script.panel.driver
    script.limit_clock(12)
    script.ascending = True
    current = _current_step(script, (3, 5, 10, 15, 20, 30, 40, 50))
    script.lines(Lines.NONE, ns=500_000)
    with script.each_chip():
        _lp5860_write(script, 0x000, [1])  # enable
    script.lines(Lines.NONE, ns=100_000)
    with script.each_chip():
        _lp5860_write(script, 0x001, [driver.scan_lines << 3 | 0b110])  # 16 bits, shown on VSYNC
        _lp5860_write(script, 0x004, [0x41 | current << 1])
        _lp5860_write(script, 0x009, [0x7F] * 3)  # full current in each colour group
        _lp5860_write(script, 0x100, [0xFF] * driver.channels)  # and in each dot

    script.add(Step(Op.AWAIT_SET))
    with script.each_chip(), _lp5860_access(script, 0x200, write=True):
        script.duties()
    script.add(Step(Op.AWAIT_DUE))
    script.lines(Lines.LATCH, ns=200_000)
    script.lines(Lines.NONE)
    script.add(Step(Op.SHOWN))
    if driver.reads_flags:
        _lp5860_flags(script)


def _lp5860_flags(script: Script) -> None:
    """Read the two maps of three bytes per line, and clear them."""
    with script.each_chip():
        for address, op in ((0x065, Op.OPEN), (0x086, Op.SHORT)):
            with _lp5860_access(script, address, write=False):
                for first in range(0, script.panel.driver.channels, 18):
                    script.flags(op, range(first, first + 8))
                    script.flags(op, range(first + 8, first + 16))
                    script.send(0, 6)
                    script.flags(op, range(first + 16, first + 18))
        _lp5860_write(script, 0x0A7, [0x0F, 0x0F])


@contextmanager
def _lp5860_access(script: Script, address: int, *, write: bool) -> Iterator[None]:
    script.lines(Lines.GATE)
    script.send(address << 6 | write << 5, 16)
    yield
    script.lines(Lines.GATE, Lines.NONE)


def _lp5860_write(script: Script, address: int, values: list[int]) -> None:
    with _lp5860_access(script, address, write=True):
        script.send(int.from_bytes(values), 8 * len(values))
