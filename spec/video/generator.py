"""Where the parts of the test picture lie."""

from dataclasses import dataclass

from ..panel import Panel

BAR_LEVEL, STAR_LEVEL = 96, 160
"""The levels of the colour bars and of the stars, on the 8-bit scale."""


@dataclass(frozen=True)
class Bounce:
    """A position that goes out by `step` pixels a frame for `frames` frames, and back again."""

    step: int
    frames: int


@dataclass(frozen=True)
class Layout:
    """Dim colour bars, a night sky through which a white box bounces, and a dark grey ramp."""

    band: int
    """Lines of bars at the top, and of ramp at the bottom."""
    bar_shift: int
    """A bar is `1 << bar_shift` pixels wide. The eight colours repeat."""
    ramp_shift: int
    """The ramp would reach a quarter of full code after `1 << ramp_shift` pixels."""
    star_shift: int
    """Stars are `2 << star_shift` pixels apart, and every other row of them is shifted by half."""
    box: int
    across: Bounce
    down: Bounce


def layout(panel: Panel) -> Layout:
    width, height = panel.lcd.width, panel.lcd.height
    box, step = max(1, min(width, height) // 6), max(1, width // 400)
    return Layout(
        band=max(1, height // 10),
        bar_shift=(width // 8).bit_length() - 1,
        ramp_shift=(width - 1).bit_length(),
        star_shift=(width // 20).bit_length(),
        box=box,
        across=Bounce(step, (width - box) // step),
        down=Bounce(min(step, box), (height - box) // min(step, box)),
    )
