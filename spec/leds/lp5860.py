"""The protocol of the LP5860 matrix LED driver."""

from .electrics import current_of
from .script import Lines, Op, Script, Step

_ENABLE, _MAXIMUM, _GROUPS = 0x000, 0x004, 0x009
_MAXIMUM_AT_POWER_UP = 0x47
_WRITE = 0x20
_SWITCH_NS = 100_000
"""The wait after a chip is enabled, and the least time for which it must be disabled before."""


def lp5860(script: Script) -> None:
    """Write the script. A maximum current acts only when enable rises, so it is written first."""
    script.limit_clock(12)
    script.ascending = script.low_byte_first = True
    script.recovery_sets = 2 * script.chips + 2
    script.lines(Lines.NONE, ns=500_000)
    with script.each_chip():
        _write(script, _ENABLE, [0])
    script.lines(Lines.NONE, ns=_SWITCH_NS)
    with script.each_chip():
        _set_up(script)
    script.lines(Lines.NONE, ns=_SWITCH_NS)

    script.add(Step(Op.AWAIT_SET))
    with script.each_chip(), script.selected():
        script.send(0x200 << 6 | _WRITE, 16)
        script.duties()
    script.add(Step(Op.AWAIT_DUE))
    script.lines(Lines.LATCH, ns=200_000)
    script.lines(Lines.NONE)
    script.add(Step(Op.SHOWN))
    if script.lowers_current:
        with script.each_chip():
            _write_currents(script)
    if script.panel.driver.reads_flags:
        _read_flags(script)
    if script.renews:
        _renew(script)


def _maximum(script: Script) -> int:
    return 0x41 | current_of(script.panel).step << 1


def _set_up(script: Script) -> None:
    driver = script.panel.driver
    _write(script, 0x001, [driver.scan_lines << 3 | 0b110])  # 16 bits, shown on VSYNC
    _write_currents(script)
    _write(script, 0x100, [0xFF] * driver.channels)  # full current in each dot
    _write(script, _MAXIMUM, [_maximum(script)])
    _write(script, _ENABLE, [1])


def _write_currents(script: Script) -> None:
    """Write the current of each of the three colour groups."""
    if not script.lowers_current:
        return _write(script, _GROUPS, [current_of(script.panel).trim] * 3)
    with script.selected():
        script.send(_GROUPS << 6 | _WRITE, 16)
        script.send_current(lambda current: current.setting, 8, times=3)


def _renew(script: Script) -> None:
    """Repeat the set-up of one chip on each chain. That changes nothing in a running chip.

    A chip that powers up between the last two writes is enabled with the wrong maximum current. A
    return line shows that, and that chip alone is then disabled until its next turn.
    """
    with script.one_chip():
        _set_up(script)
        script.lines(Lines.NONE, ns=_SWITCH_NS)
        if script.panel.driver.reads_flags and _maximum(script) != _MAXIMUM_AT_POWER_UP:
            with script.selected():
                script.send(_MAXIMUM << 6, 16)
                script.add_word(Step(Op.EXPECT, _MAXIMUM_AT_POWER_UP, 8, 1))
            with script.selected():  # on the other chains, the header is that of a read
                script.add_word(Step(Op.SEND_IF, _ENABLE << 6 | _WRITE, 16, 1))
                script.send(0, 8)


def _read_flags(script: Script) -> None:
    """Read the two maps of three bytes per line, and clear them."""
    with script.each_chip():
        for address, op in ((0x065, Op.OPEN), (0x086, Op.SHORT)):
            with script.selected():
                script.send(address << 6, 16)
                for first in range(0, script.panel.driver.channels, 18):
                    script.flags(op, range(first, first + 8))
                    script.flags(op, range(first + 8, first + 16))
                    script.send(0, 6)
                    script.flags(op, range(first + 16, first + 18))
        _write(script, 0x0A7, [0x0F, 0x0F])


def _write(script: Script, address: int, values: list[int]) -> None:
    with script.selected():
        script.send(address << 6 | _WRITE, 16)
        script.send(int.from_bytes(values), 8 * len(values))
