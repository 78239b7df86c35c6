"""The protocol of a chain of AS3820 LED drivers."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import ceil

from .electrics import current_of
from .script import Cue, Op, Script, Step, Vsync

_LONGEST_CHAIN = 62
_PULSE_US = 10
_ENABLES, _CURRENT, _CONTROL, _LOCK, _HIGH_TIMES = 0x01, 0x0C, 0x13, 0x36, 0x37
_OWN = {*range(_ENABLES + 2), _CURRENT, _CURRENT + 1, *range(_CONTROL, _HIGH_TIMES + 32)}


def as3820(script: Script) -> None:
    """Write the script. VSYNC runs freely for the chip's PLL, and a set goes between two pulses."""
    panel, mhz = script.panel, script.panel.host.clock_mhz
    script.limit_clock(10)
    script.ascending = script.low_byte_first = True
    script.word_bits, script.recovery_sets = 16, 2
    period = round(mhz * 1e6 / panel.driver.vsync_hz)
    pulse = ceil(_PULSE_US * mhz)
    if not script.renews:
        script.add(Step(Op.AWAIT_CUE, Cue.GAP))
        _set_up(script)
    setting_up = script.clocks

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


def _set_up(script: Script) -> None:
    panel = script.panel
    _write(script, _LOCK, b"\xca")
    for address, value in panel.driver.registers:
        if address in _OWN or address > 0x7F:
            panel.refuse(
                "driver.registers",
                f"address {address:#04x} is not free; allowed: 0x03 to 0x0b, 0x0e to 0x12, "
                "0x57 to 0x7f",
            )
        _write(script, address, bytes([value]))
    # The order of these two bytes is in doubt. Should it be the other, a quarter of the current
    # flows, and never too much.
    _write(script, _CURRENT, bytes([current_of(panel).step, 0]))
    # At VSYNC, dark without it, on the PLL. Then the period, and delays spread evenly over it.
    words = (4095, *range(0, 4096, 256))
    _write(script, _CONTROL, b"\x52" + b"".join(word.to_bytes(2, "little") for word in words))
    _write(script, _ENABLES, b"\xff\xff")
    _write(script, _LOCK, b"\xac")


def _write(script: Script, address: int, values: bytes) -> None:
    """Write the same registers of every chip."""
    header = (0xC0, address) if len(values) == 1 else (0x80, len(values), address)
    with _access(script, *header):
        script.send(int.from_bytes(values), 8 * len(values))


@contextmanager
def _access(script: Script, *header: int) -> Iterator[None]:
    trailing = script.panel.driver.trailing_bytes
    with script.selected():
        script.send(int.from_bytes(header), 8 * len(header))
        yield
        script.send(0, 8 * (script.chips if trailing is None else trailing))
