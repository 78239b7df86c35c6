"""The payloads and signatures of the LED drive."""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...spec.leds.channels import entry_bits
from ...spec.leds.driver import driver_script, pwm_outputs
from ...spec.leds.spi7001 import SCAN_LINES
from ...spec.leds.steps import scaling_clocks, step_plan
from ...spec.panel import Panel
from ..lib.ram import READ_CLOCKS
from ..ports import led_scale

DRIVE_CLOCKS = READ_CLOCKS + 1
"""Clocks from `feed.led` to that LED's code on `feed.drive`, on a panel without the dimmer."""


def drive_clocks(panel: Panel) -> int:
    return DRIVE_CLOCKS + scaling_clocks(panel)


def led_name(panel: Panel) -> data.StructLayout:
    """An entry of the channel map. A zone past the last stands for no LED."""
    zone_bits, colour_bits = entry_bits(panel)
    return data.StructLayout({"zone": zone_bits, "colour": colour_bits})


def led_fault(panel: Panel) -> data.StructLayout:
    """A flag that a driver chip has raised."""
    return data.StructLayout(
        {"zone": range(panel.zones), "colour": range(panel.colours), "open": 1, "short": 1}
    )


def zone_drive(panel: Panel) -> data.StructLayout:
    """One zone of a set of duties. The zones follow each other in raster order."""
    drive = data.ArrayLayout(panel.driver.drive_bits, panel.colours)
    return data.StructLayout({"drive": drive, "first": 1, "scale": led_scale(panel)})


def zone_target(panel: Panel) -> data.StructLayout:
    """One zone of a frame's drive codes, and the power limit that holds for them."""
    return data.StructLayout({"zone": zone_drive(panel), "limit": panel.driver.drive_bits})


def feed(panel: Panel) -> wiring.Signature:
    """How a driver gets its sets. A set does not change from when it is taken until `done`."""
    return wiring.Signature(
        {
            "offered": Out(1),
            "idle": In(1),  # together with `offered`, this takes the set
            "due": Out(1),  # it is time to show the set
            "withdrawn": Out(1),  # the set is no longer wanted
            "paced": Out(1),  # the set belongs to a frame that is being scanned
            "overriding": Out(1),  # the set is an override
            "reached": In(range(panel.zones + 1)),  # rises as so many zones begin to show it
            "done": In(1),  # for one clock: the set is shown, or was given up
            "led": In(led_name(panel)),
            "drive": Out(step_plan(panel).bits),  # that LED's code, or the dimmer's steps
            "halvings": Out(range(step_plan(panel).most_halvings + 1)),  # of the chips' current
        }
    )


def led_pins(panel: Panel) -> wiring.Signature:
    """The wires to the LEDs or their chips. Each output comes straight from a register."""
    driver = panel.driver
    if driver.chip == "pwm":
        return wiring.Signature({"pwm": Out(pwm_outputs(panel))})
    script = driver_script(panel)
    members = {"sclk": Out(1), "sdo": Out(script.chains), "latch": Out(1)}
    if driver.chip == "tlc5947":
        members["blank"] = Out(1, init=1)
    elif driver.chip == "tlc5955":
        members["gsclk"] = Out(1)
    elif driver.chip == "spi7001":
        members |= {"gclk": Out(1), "scan_n": Out(SCAN_LINES, init=(1 << SCAN_LINES) - 1)}
    elif driver.chip == "as3820":
        members |= {"sclk": Out(1, init=driver.spi_mode // 2), "select_n": Out(1, init=1)}
    else:
        members["select_n"] = Out(script.chips, init=(1 << script.chips) - 1)
    if driver.reads_flags:
        members["sdi"] = In(script.chains)
    return wiring.Signature(members)
