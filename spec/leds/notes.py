"""Notes for the user on the panel's LED chips: limits that a panel file does not show."""

from collections.abc import Iterator

from ..errors import InputError
from ..findings import Finding, Weight
from ..panel import Panel
from .as3820 import OVERRIDDEN
from .dimmer_notes import dimmer_findings
from .driver import driver_script, recovery_ms
from .electrics import IREF_MILLIVOLTS, believed_shorts, current_of, most_ma
from .script import Script
from .spi7001 import DCLK_MHZ
from .strobe_notes import strobe_findings

_TLC_LEAST_VOLTS = 3.0
_TLC5955_OUTPUT_VOLTS = 10
_TLC5947_MA = (2, 30)
_TOLERANCE = 0.03
"""A current within this fraction of another counts as the same."""

_FPGA_VOLTS = 3.6
_RETURN_MHZ = 20
"""The fastest read-back. A TLC5955's SOUT takes 30 ns, which leaves 20 ns for pins and wires."""

_UNVERIFIED = {
    "as3820": "the as3820's logic levels and the order of its set-up are unverified; "
    "measure the current at a low driver.current_ma first",
    "spi7001": "the spi7001 gets the waveforms of Gowin's kit, whose meaning is unverified; its "
    "set-up suits that LED board alone, its pins are for 2.5 V, and driver.current_ma does not act",
}


def chip_notes(panel: Panel) -> list[str]:
    """The text of each finding, for commands that go on whatever its weight."""
    return [finding.text for finding in chip_findings(panel)]


def chip_findings(panel: Panel) -> list[Finding]:
    """The findings on the chips, the strobe and the dimmer. A drive that is refused has none."""
    return [*_of_chips(panel), *strobe_findings(panel), *dimmer_findings(panel)]


def _of_chips(panel: Panel) -> list[Finding]:
    if panel.driver.chip == "pwm":
        return []
    try:
        script = driver_script(panel)
        current = _resistor(panel) if panel.driver.chip == "tlc5947" else _current(panel)
        return [*_protocol(script), *current, *_supply(panel), *_flags(script), *_recovery(script)]
    except InputError:
        return []


def _protocol(script: Script) -> Iterator[Finding]:
    driver = script.panel.driver
    if driver.chip in _UNVERIFIED:
        yield Finding(Weight.DOUBT, _UNVERIFIED[driver.chip])
    if driver.chip == "spi7001" and script.sclk_mhz != DCLK_MHZ:
        yield Finding(
            Weight.DOUBT,
            f"DCLK is {script.sclk_mhz:.3g} MHz, and the scan is as much slower than the kit's; "
            f"host.clock_mhz = 50 gives its {DCLK_MHZ} MHz",
        )
    if driver.chip != "as3820":
        return
    if driver.spi_mode in (1, 2):
        yield Finding(
            Weight.DOUBT,
            f"an as3820 samples on rising edges, and driver.spi_mode = {driver.spi_mode} is for "
            "falling ones",
        )
    if driver.trailing_bytes is not None and driver.trailing_bytes < script.chips - 1:
        yield Finding(
            Weight.MISFIT,
            f"the last of {script.chips} as3820 needs {script.chips - 1} trailing bytes",
            "driver.trailing_bytes",
        )
    if any(address in OVERRIDDEN for address, _ in driver.registers):
        yield Finding(
            Weight.ADVICE,
            "0x61 and 0x62 in driver.registers are left out, as the PLL's multiplier is fixed",
        )


def _current(panel: Panel) -> Iterator[Finding]:
    """Compare the current that the chip's registers give with the one that the file asks for."""
    driver, flowing = panel.driver, current_of(panel).ma
    if "driver.current_ma" not in panel.origins or not flowing or _same(flowing, driver.current_ma):
        return
    text = f"these {driver.chip} give {flowing:.3g} mA, and not the {driver.current_ma:g} asked"
    if flowing == most_ma(panel):
        remedy = "; lower driver.set_ohms" * (driver.chip == "as3820")
        yield Finding(Weight.MISFIT, f"{text}, as that is their most{remedy}", "driver.current_ma")
    else:
        yield Finding(Weight.ADVICE, f"{text}, as that is their next step down")


def _resistor(panel: Panel) -> Iterator[Finding]:
    """Compare a TLC5947's resistor with the chip's range, and with the current that is asked."""
    asked, flowing, (least, most) = panel.driver.current_ma, current_of(panel).ma, _TLC5947_MA
    if flowing and not least <= round(flowing) <= most:
        limit = least if flowing < least else most
        text = f"driver.set_ohms gives {flowing:.3g} mA, and a tlc5947 is made for {limit}"
        yield Finding(Weight.MISFIT, f"{text} at {'least' if flowing < least else 'most'}")
    if "driver.current_ma" not in panel.origins or (flowing and _same(flowing, asked)):
        return
    ma = min(asked, most)
    remedy = f"{IREF_MILLIVOLTS / ma:,.0f} ohms on IREF give {ma:g} mA"
    if not _same(ma, asked):
        text = f"a tlc5947 is made for {most} mA, and not the {asked:g} asked; {remedy}"
        yield Finding(Weight.MISFIT, text, "driver.current_ma")
    elif flowing:
        text = f"the resistor gives {flowing:.3g} mA, and not the {asked:g} asked; {remedy}"
        yield Finding(Weight.MISFIT, text, "driver.set_ohms")
    else:
        yield Finding(Weight.ADVICE, f"only its resistor sets a tlc5947's current: {remedy}")


def _same(ma: float, asked: float) -> bool:
    return abs(ma / asked - 1) < _TOLERANCE


def _supply(panel: Panel) -> Iterator[Finding]:
    driver = panel.driver
    if driver.chip not in ("tlc5947", "tlc5955"):
        return
    if driver.vcc < _TLC_LEAST_VOLTS:
        text = f"a {driver.chip} needs a supply of at least {_TLC_LEAST_VOLTS:g} V"
        yield Finding(Weight.MISFIT, text, "driver.vcc_volts")
    if driver.vcc > _FPGA_VOLTS:
        yield Finding(
            Weight.DOUBT,
            f"these {driver.chip} run on over {_FPGA_VOLTS} V, so every line needs a level "
            "shifter; their SOUT would destroy an FPGA's pin",
        )
    rail = driver.rail_volts or 0
    if driver.chip == "tlc5955" and rail > _TLC5955_OUTPUT_VOLTS:
        # An output that is off rises towards the rail, by how much depends on its LEDs.
        even_when_on = rail - min(driver.forward_volts, default=rail) > _TLC5955_OUTPUT_VOLTS
        yield Finding(
            Weight.MISFIT if even_when_on else Weight.DOUBT,
            f"a tlc5955 is rated for an LED supply of {_TLC5955_OUTPUT_VOLTS} V, and not {rail:g}",
            "driver.rail_volts",
        )


def _flags(script: Script) -> Iterator[Finding]:
    panel = script.panel
    if panel.driver.chip != "tlc5955" or not panel.driver.reads_flags:
        return
    if script.sclk_mhz > _RETURN_MHZ:
        yield Finding(
            Weight.DOUBT,
            f"at {script.sclk_mhz:.3g} MHz the flags may come back too late; "
            f"driver.sclk_mhz = {_RETURN_MHZ} leaves them time",
        )
    if panel.corrects_leds and not all(believed_shorts(panel)):
        yield Finding(
            Weight.ADVICE,
            "short flags are ignored for LEDs that could raise them while healthy; "
            "driver.rail_volts and driver.forward_volts say which those are",
        )


def _recovery(script: Script) -> Iterator[Finding]:
    if not script.panel.driver.renew:
        return
    if not script.renews:
        strobes = script.panel.strobes
        yield Finding(
            Weight.DOUBT,
            f"{'a tick of the strobe' if strobes else 'a frame'} has no time to renew the chips' "
            "set-up, so they need a reset after a loss of power"
            + "; raise driver.chains"
            * (script.chips > 1),
        )
    elif (ms := recovery_ms(script)) > 1000:
        text = f"the chips may take {ms / 1000:.1f} s to recover from a loss of power"
        yield Finding(Weight.ADVICE, text)
