"""Formats figures for the report, the video's captions and the command line."""

from collections.abc import Iterator, Mapping, Sequence
from math import floor, fsum, inf, log10
from statistics import fmean

from ...spec.leds.strobe import STROBE_ADVICE
from ...spec.panel import Panel
from ..score.extremes import Extremes
from ..score.viewing import Tally, ViewedFrame

COST = "Cost is the mean squared error in CIE L* + 0.1 x the mean LED duty. Lower is better."


def figure(value: float) -> str:
    """Format a value with three significant digits, and at most four decimals."""
    value = round(float(f"{value:.3g}"), 4)
    return f"{value:,.{min(max(2 - floor(log10(value)), 0), 4)}f}" if value > 0 else "0"


def share(duty: float) -> str:
    """Format a duty as a percentage, with more decimals where a night's would vanish in one."""
    decimals = min(max(-1 - floor(log10(1.005 * duty)), 1), 6) if duty > 0 else 1
    return f"{duty:.{decimals}%}"


def level(duty: float) -> str:
    """Format a brightness or the end of a scale as a short percentage, without trailing zeros."""
    return f"{100 * duty:.{3 if duty > 0.01 else 2}g}%"


def watts(panel: Panel, duty: float) -> str | None:
    """Format the backlight's power at `duty`. Returns None if the panel file gives no wattage."""
    full = panel.backlight.watts
    return f"{figure(full * duty)} W" if full else None


def power(panel: Panel, duty: float) -> str:
    """Format a mean duty as a percentage, followed by the watts if they are known."""
    return share(duty) + (f" ({drawn})" if (drawn := watts(panel, duty)) else "")


def rates(lengths: Sequence[float]) -> str:
    """Format the rate, or the range of rates, of frames whose lengths are given in ms."""
    ends = dict.fromkeys(f"{1000 / end(lengths):.4g}" for end in (max, min))
    return f"{' to '.join(ends)} Hz"


def duration(lengths: Sequence[float]) -> str:
    return f"{fsum(lengths) / 1000:,.2f} s at {rates(lengths)}"


def strobe_cost(panel: Panel) -> str:
    share = f"{100 * panel.strobe.share:.3g}%"
    return f"leaves {share} of the light and takes {share} of the power"


def compared(refusals: Mapping[str, str]) -> str:
    """Name what the engine `both` has compared, given each run's `Waveform.refusal` by title."""
    left_out = [title for title, refusal in refusals.items() if refusal]
    if not left_out:
        return "every pixel and duty, and on every update of the LED drive"
    where = "" if len(left_out) == len(refusals) else f" for {', '.join(left_out)}"
    return f"every pixel and duty; the LED drive was not compared{where}, since it cannot be built"


def verdict(refusals: Mapping[str, str]) -> str:
    return f"RTL and model agree on {compared(refusals)}"


def stand_in(refusal: str) -> str:
    return f"the LEDs are taken to switch as each frame begins: {refusal}"


def brightness(panel: Panel, extremes: Extremes) -> str:
    """Format a run's brightness or its range, and the white in cd/m2 if the peak is known."""
    ends = extremes.dimmest, extremes.brightest
    shares = " to ".join(dict.fromkeys(map(level, ends)))
    nits = " to ".join(dict.fromkeys(figure(end * panel.white * panel.peak) for end in ends))
    return shares + f" (a white of {nits} cd/m2)" * bool(panel.lcd.peak_nits)


def flash(extremes: Extremes) -> str:
    """Describe the run's brightest flash, or return nothing if it has none."""
    if not extremes.flash:
        return ""
    light, frame = extremes.flash
    if light == inf:
        return f"frame {frame} is lit, although the brightness is 0"
    return f"frame {frame} is lit at {figure(light)} times the picture's white"


def extreme_lines(panel: Panel, extremes: Extremes) -> Iterator[str]:
    """Yield what a scored run prints after `run_lines`."""
    if extremes.dimmed:
        against = ", against which L* and cost are measured" * bool(extremes.brightest)
        yield f"brightness: {brightness(panel, extremes)}{against}"
    if extremes.flash:
        yield f"flash: {flash(extremes)}"
    for number, (light, frame) in extremes.lamps.items():
        region = panel.protect.rectangles[number]
        line = f"region {number}: at least {light:.1%} of white's light in {region} (frame {frame})"
        if extremes.safe_lamps and (safe := extremes.safe_lamps[number]) < light - 0.001:
            line += f", but {safe:.1%} at the first frame's safe level"
        yield line


def run_lines(
    duties: Sequence[float],
    last: ViewedFrame,
    tally: Tally | None,
    lengths: Sequence[float] | None = None,
) -> Iterator[str]:
    """Yield the summary that `zonelight run` prints.

    With no tally, nothing is scored. An empty tally means a still, whose last frame is scored.
    """
    panel = last.viewer.panel
    mean = power(panel, fmean(duties, lengths))
    yield f"power: {mean} on average, {power(panel, duties[-1])} in the last frame"
    if panel.lcd.peak_nits and (nits := last.viewer.luminance(last.frame, last.light)):
        black = "" if nits.black is None else f" and {figure(nits.black)} in the blacks"
        yield f"luminance: up to {figure(nits.brightest)} cd/m2{black}, in the last frame"
    if panel.strobe.share < 1:
        yield f"strobe: it {strobe_cost(panel)} above; a {STROBE_ADVICE}"
    if tally is None:
        return
    if not tally.worst:
        error, undimmed = last.score.error, last.undimmed_error
        yield f"error: {error:.2f} L* in the last frame, {undimmed:.2f} without dimming"
        return
    error, undimmed, (index, worst) = tally.mean.error, tally.mean_undimmed_error, tally.worst
    worse = sum(tally.worse_than_undimmed)
    yield f"error: {error:.2f} L* on average, {undimmed:.2f} without dimming"
    yield f"harmed: {worse} of {len(tally)} frames ({worse / len(tally):.1%}) worse than undimmed"
    yield f"worst: frame {index}, with an error of {worst.score.error:.2f} L*"
    titles = ("this run", "without dimming", "zone maximum")
    for title, it in zip(titles, tally.summaries, strict=True):
        yield (
            f"{title + ':':16} cost {it.cost:.3f}, power {share(it.power)}, "
            f"error {it.error:.2f} L* on average and {it.worst:.2f} in the worst frame"
        )
