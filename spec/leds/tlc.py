"""The protocols of the TLC5947 and TLC5955 LED drivers."""

from itertools import groupby

from .electrics import current_of
from .script import Lines, Op, Script, Step

_FRAME_BITS = 769
_FUNCTIONS, _TRIMS, _MAXIMA = 366, 345, 336
"""Where these fields of a TLC5955's control frame begin. The dot corrections lie below them."""


def tlc5947(script: Script) -> None:
    script.limit_clock(30 if script.chips == 1 else 15)
    script.lines_at_reset = Lines.GATE  # the chip powers up with random duties
    script.recovery_sets = 2
    script.add(Step(Op.AWAIT_SET))
    with script.each_chip():
        script.duties()
    script.add(Step(Op.AWAIT_DUE))
    _latch_while_gated(script)  # without BLANK, a latch darkens the rest of the PWM period
    script.add(Step(Op.SHOWN))


def _latch_while_gated(script: Script) -> None:
    script.lines(Lines.GATE, Lines.GATE | Lines.LATCH, Lines.GATE, Lines.NONE)


def tlc5955(script: Script) -> None:
    """Write the script. After each set, the control frame goes in again while the flags come out.

    The chip changes its maximum current only when the same value is written twice.
    """
    script.limit_clock(25)
    script.recovery_sets = 4
    current = current_of(script.panel)
    control = (
        0x196 << 760  # the mark of a control frame
        | 0b11001 << _FUNCTIONS  # shorts at 90%, ES-PWM, new duties at once, no restart, repeat
        | current.trim * (1 << 14 | 1 << 7 | 1) << _TRIMS
        | current.step * 0b001_001_001 << _MAXIMA
        | (2**_MAXIMA - 1)  # no dot correction
    )
    if not script.renews:
        for _ in range(2):
            _control(script, control)

    script.add(Step(Op.AWAIT_SET))
    with script.each_chip():
        script.send(0, 1)
        script.duties()
    script.add(Step(Op.AWAIT_DUE))
    _latch_while_gated(script)
    script.add(Step(Op.SHOWN))
    script.entry = len(script.steps) * script.renews
    resends = script.renews or script.lowers_current
    if script.panel.driver.reads_flags:
        _exchange_for_flags(script, control * resends)
        if resends:
            _latch_while_gated(script)
    elif resends:
        _control(script, control)


def _control(script: Script, frame: int) -> None:
    with script.each_chip():
        _send_rest(script, frame, _FRAME_BITS)
    _latch_while_gated(script)


def _exchange_for_flags(script: Script, frame: int) -> None:
    """Shift `frame` into each chip, and so shift out the status that the latch has left there."""
    driver, unread = script.panel.driver, _FRAME_BITS
    if abs(driver.open_bit - driver.short_bit) < driver.channels:
        script.panel.refuse(
            "driver.short_bit",
            f"the 48 flags from bit {driver.short_bit} down overlap those from {driver.open_bit}",
        )
    lowest = min("open_bit", "short_bit", key=lambda name: getattr(driver, name))
    if script.lowers_current and getattr(driver, lowest) - driver.channels < _FUNCTIONS:
        script.panel.refuse(
            f"driver.{lowest}",
            f"must be {_FUNCTIONS + driver.channels} or more for the dimmer to set the current; "
            "or set driver.min_current = 1",
        )
    fields = sorted([(driver.open_bit, Op.OPEN), (driver.short_bit, Op.SHORT)], reverse=True)
    with script.each_chip():
        for top, op in fields:
            script.send(frame % (1 << unread) >> top + 1, unread - 1 - top)
            unread = top + 1 - driver.channels
            sent = [(frame >> unread + n & 1, n) for n in reversed(range(driver.channels))]
            for level, run in groupby(sent, lambda pair: pair[0]):
                channels = [channel for _, channel in run]
                script.flags(op, range(channels[-1], channels[0] + 1), level)
        _send_rest(script, frame, unread)


def _send_rest(script: Script, frame: int, bits: int) -> None:
    """Send the last `bits` of a control frame, with the dimmer's currents in place of its own."""
    frame %= 1 << bits
    if not script.lowers_current:
        return script.send(frame, bits)
    script.send(frame >> _FUNCTIONS, bits - _FUNCTIONS)
    script.send_current(lambda current: current.setting, 7, times=3)
    script.send(frame % (1 << _TRIMS) >> _MAXIMA, _TRIMS - _MAXIMA)
    script.send_current(lambda current: current.dot, 7, times=48)
