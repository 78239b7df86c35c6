"""Notes for the user on the panel's LED chips: limits that a panel file does not show."""

from collections.abc import Iterator

from ..errors import InputError
from ..panel import Panel
from .driver import driver_script, recovery_ms
from .electrics import IREF_MILLIVOLTS, believed_shorts, current_of
from .script import Script
from .spi7001 import DCLK_MHZ

_FPGA_VOLTS = 3.6
_RETURN_MHZ = 20
"""The fastest read-back. A TLC5955's SOUT takes 30 ns, which leaves 20 ns for pins and wires."""

_UNVERIFIED = {
    "as3820": "the as3820's SPI mode, trailing bytes and scale of current are unverified; "
    "measure the current at a low driver.current_ma first",
    "spi7001": "the spi7001 gets the waveforms of Gowin's kit, whose meaning is unverified; its "
    "set-up suits that LED board alone, its pins are for 2.5 V, and driver.current_ma does not act",
}


def chip_notes(panel: Panel) -> list[str]:
    """The notes. There are none if the panel has no chips, or their drive cannot be built."""
    if panel.driver.chip == "pwm":
        return []
    try:
        script = driver_script(panel)
        return [*_doubts(script), *_current(panel), *_supply(script), *_recovery(script)]
    except InputError:
        return []


def _doubts(script: Script) -> Iterator[str]:
    chip = script.panel.driver.chip
    if chip in _UNVERIFIED:
        yield _UNVERIFIED[chip]
    if chip == "spi7001" and script.sclk_mhz != DCLK_MHZ:
        yield (
            f"DCLK is {script.sclk_mhz:.3g} MHz, and the scan is as much slower than the kit's; "
            f"host.clock_mhz = 50 gives its {DCLK_MHZ} MHz"
        )


def _current(panel: Panel) -> Iterator[str]:
    driver, flowing = panel.driver, current_of(panel).ma
    if driver.chip == "tlc5947" and (flowing or 0) > 30.5:
        yield f"driver.set_ohms gives {flowing:.3g} mA, and a tlc5947 is made for 30"
    if "driver.current_ma" not in panel.origins or driver.chip == "spi7001":
        return
    if flowing and abs(flowing / driver.current_ma - 1) < 0.03:
        return
    if driver.chip == "tlc5947":
        ma = min(driver.current_ma, 30)
        yield (
            f"only its resistor sets a tlc5947's current: "
            f"{IREF_MILLIVOLTS / ma:,.0f} ohms on IREF give {ma:g} mA"
        )
    else:
        yield f"these {driver.chip} give {flowing:.3g} mA, and not the {driver.current_ma:g} asked"


def _supply(script: Script) -> Iterator[str]:
    panel, driver = script.panel, script.panel.driver
    if driver.chip in ("tlc5947", "tlc5955") and driver.vcc > _FPGA_VOLTS:
        yield (
            f"these {driver.chip} run on over {_FPGA_VOLTS} V, so every line needs a level "
            "shifter; their SOUT would destroy an FPGA's pin"
        )
    if driver.chip == "tlc5955" and driver.reads_flags:
        if script.sclk_mhz > _RETURN_MHZ:
            yield (
                f"at {script.sclk_mhz:.3g} MHz the flags may come back too late; "
                f"driver.sclk_mhz = {_RETURN_MHZ} leaves them time"
            )
        if panel.corrects_leds and not all(believed_shorts(panel)):
            yield (
                "short flags are ignored for LEDs that could raise them while healthy; "
                "driver.rail_volts and driver.forward_volts say which those are"
            )


def _recovery(script: Script) -> Iterator[str]:
    if not script.panel.driver.renew:
        return
    if not script.renews:
        yield (
            "a frame has no time to renew the chips' set-up, so they need a reset after a loss of "
            "power; raise driver.chains"
        )
    elif (ms := recovery_ms(script)) > 1000:
        yield f"the chips may take {ms / 1000:.1f} s to recover from a loss of power"
