"""The protocol of a chain of AS3820 LED drivers."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil, floor

from ..panel import Panel
from .electrics import current_of
from .script import Cue, Op, Script, Step, Vsync

_LONGEST_CHAIN = 62
_VSYNC_HZ = (60, 480)
_PULSE_US = 10
"""Also the pause of the bus after VSYNC rises, which must be two PWM clocks: 8.1 us at 60 Hz."""
_SELECT_NS = 100
_SETTLING_PERIODS = 4
_PERIOD = 4095

_ENABLES, _ANALOGUE, _CURRENT, _CONTROL = 0x01, 0x07, 0x0C, 0x13
_LOCK, _HIGH_TIMES, _MULTIPLIER = 0x36, 0x37, 0x61
_HIGH_REFERENCE = 0x04
_OPEN, _LOCKED = b"\xca", b"\xac"
_FREE = {*range(0x03, 0x0C), *range(0x0E, 0x13), *range(0x57, 0x66), 0x6C, 0x6D}
"""The addresses that `driver.registers` may name. The data sheet forbids all others from 0x66."""

OVERRIDDEN = (_MULTIPLIER, _MULTIPLIER + 1)
"""Free addresses whose values are left out, since the PLL's multiplier follows from the period."""


def as3820(script: Script) -> None:
    """Write the script. VSYNC runs freely for the chip's PLL, and a set goes between two pulses."""
    panel, mhz = script.panel, script.panel.host.clock_mhz
    script.limit_clock(10)
    script.ascending = script.low_byte_first = True
    script.word_bits, script.recovery_sets = 16, 2
    period, pulse = _vsync_period(panel), ceil(_PULSE_US * mhz)
    script.add(Step(Op.AWAIT_CUE, Cue.GAP))
    _set_up(script)
    setting_up = script.clocks
    # Until the PLL has settled, a duty would last for an unknown part of the period.
    script.settling_clocks = _SETTLING_PERIODS * period
    for _ in range(_SETTLING_PERIODS):
        script.add(Step(Op.AWAIT_CUE, Cue.PULSE))
        script.add(Step(Op.AWAIT_CUE, Cue.GAP))

    script.add(Step(Op.AWAIT_SET))
    script.add(Step(Op.AWAIT_DUE))
    script.add(Step(Op.AWAIT_CUE, Cue.GAP))
    if script.renews:
        _set_up(script)
    with _access(script, 0xBF, 32, _HIGH_TIMES), script.each_chip():
        script.duties()
    burst = max(script.clocks, setting_up)
    script.add(Step(Op.AWAIT_CUE, Cue.PULSE), period + 2 * pulse)
    script.add(Step(Op.SHOWN))
    if script.lowers_current:
        script.add(Step(Op.AWAIT_CUE, Cue.GAP), pulse)
        _write(script, _LOCK, _OPEN)
        _write_analogue(script)
        _write(script, _LOCK, _LOCKED)

    script.vsync = Vsync(period, pulse, gap=range(pulse, period - burst - pulse))
    # Half a period until the pulse, and half of one for a channel's delay.
    script.late_clocks = burst + period
    if script.chips > _LONGEST_CHAIN:
        script.misfit = f"a chain has {_LONGEST_CHAIN} as3820 at most, not {script.chips}"
    elif not script.vsync.gap:
        script.misfit = (
            f"filling a chain of {script.chips} as3820 takes {burst / mhz:.0f} us, "
            f"but driver.vsync_hz leaves {(period - 2 * pulse) / mhz:.0f}"
        )


def _vsync_period(panel: Panel) -> int:
    """System clocks per VSYNC. Rounding never takes the frequency out of the chip's range."""
    (lowest, highest), clock_hz = _VSYNC_HZ, panel.host.clock_mhz * 1e6
    if panel.driver.vsync_hz > highest:
        panel.refuse("driver.vsync_hz", f"an as3820 takes {lowest} to {highest} Hz")
    return min(ceil(clock_hz / panel.driver.vsync_hz), floor(clock_hz / lowest))


def _set_up(script: Script) -> None:
    """Write every register but the duties.

    Neighbouring registers share an access, since each access has to cross the whole chain.
    """
    panel = script.panel
    _write(script, _LOCK, _OPEN)
    for address, value in panel.driver.registers:
        if address not in _FREE:
            panel.refuse(
                "driver.registers",
                f"address {address:#04x} is not free; allowed: 0x03 to 0x0b, 0x0e to 0x12, "
                "0x57 to 0x65, 0x6c and 0x6d",
            )
        if not _ANALOGUE <= address < _CURRENT and address not in OVERRIDDEN:
            _write(script, address, bytes([value]))
    _write_analogue(script)
    # With one clock less than a period between VSYNCs, jitter cannot start an extra period.
    _write(script, _MULTIPLIER, (_PERIOD - 1).to_bytes(2, "big"))
    _write(script, _ENABLES, b"\xff\xff")
    # At VSYNC, dark without it, on the PLL with that multiplier. Then come the period, delays that
    # are spread evenly over it, and the lock.
    words = b"".join(word.to_bytes(2, "little") for word in (_PERIOD, *range(0, 4096, 256)))
    _write(script, _CONTROL, b"\xd2" + words + _LOCKED)


def _write_analogue(script: Script) -> None:
    """Write the registers from the DAC's reference up to its code, which sets the current."""
    given = dict(script.panel.driver.registers)
    analogue = bytearray(given.get(address, 0) for address in range(_ANALOGUE, _CURRENT))
    analogue[0] |= _HIGH_REFERENCE
    if not script.lowers_current:
        code = divmod(current_of(script.panel).step, 4)
        return _write(script, _ANALOGUE, bytes([*analogue, *code]))
    with _access(script, 0x80, len(analogue) + 2, _ANALOGUE):
        script.send(int.from_bytes(analogue), 8 * len(analogue))
        script.send_current(lambda current: current.setting >> 2 << 8 | current.setting & 3, 16)


def _write(script: Script, address: int, values: bytes) -> None:
    """Write the same registers of every chip."""
    header = (0xC0, address) if len(values) == 1 else (0x80, len(values), address)
    with _access(script, *header):
        script.send(int.from_bytes(values), 8 * len(values))


@contextmanager
def _access(script: Script, *header: int) -> Iterator[None]:
    trailing = script.panel.driver.trailing_bytes
    with script.selected(_SELECT_NS):
        script.send(int.from_bytes(header), 8 * len(header))
        yield
        script.send(0, 8 * (script.chips - 1 if trailing is None else trailing))
