"""What each chip's set-up does to its model, how soon it recovers, and what the user is told."""

import numpy as np
import pytest

from zonelight.sim.devices.led_spi7001 import kit_place
from zonelight.sim.devices.leds import led_device
from zonelight.sim.leds.waveform import open_waveform
from zonelight.spec.errors import InputError
from zonelight.spec.findings import Weight
from zonelight.spec.leds.channels import led_channels
from zonelight.spec.leds.driver import DRIVER_BLOCK, driver_script, ramp_plan, recovery_ms
from zonelight.spec.leds.electrics import believed_shorts, current_of
from zonelight.spec.leds.notes import chip_findings, chip_notes
from zonelight.spec.leds.script import Cue, Lines, Op, Step
from zonelight.spec.panel import load_panel
from zonelight.spec.panel.sections.driver import CHIPS
from zonelight.spec.timing import nominal_timing


def panel_of(chip, preset="small", **keys):
    named = {key if "." in key else f"driver.{key}": value for key, value in keys.items()}
    return load_panel(preset, {"driver.chip": chip, **named})


def after_the_set_up(panel):
    """The model of chips that have been sent all that their script has before the first set.

    Every wait is the shortest that the script allows.
    """
    device, script, time = led_device(panel), driver_script(panel), 0
    clock_ns, vsyncs = 1000 / panel.host.clock_mhz, 0

    def change(wait, **pins):
        nonlocal time
        device.change(time, **{pin: level for pin, level in pins.items() if pin in device.levels})
        time += wait

    before = script.steps[: [step.op for step in script.steps].index(Op.AWAIT_SET)]
    for step in script.steps[script.entry :] * 2 if script.entry else before:
        if step.op == Op.LINES:
            latch, gate = (int(bool(step.value & line)) for line in (Lines.LATCH, Lines.GATE))
            change(step.count * clock_ns, latch=latch, select_n=1 - gate)
        elif step == Step(Op.AWAIT_CUE, Cue.PULSE):
            vsyncs += 1
            time = vsyncs * script.vsync.period * clock_ns
            change(script.vsync.pulse * clock_ns, latch=1)
            change(0, latch=0)
        for bit in f"{step.value:016b}"[: step.bits] * step.count:
            change(script.half * clock_ns, sdo=int(bit))
            change(script.half * clock_ns, sclk=1)
            change(0, sclk=0)
    assert device.violations == []
    return device


@pytest.mark.parametrize(
    ("chip", "keys", "currents"),
    [
        ("tlc5955", {}, (3.2, 5, 8, 20, 23.9, 27.1, 31.9)),
        ("tlc5955", {"vcc_volts": 5, "read_flags": False}, (25,)),
        ("tlc5955", {"renew": False}, (9,)),
        ("tlc5955", {"open_bit": 380, "short_bit": 768}, (9,)),
        ("lp5860", {}, (3.2, 5, 12, 15, 20, 50)),
        ("lp5860t", {}, (5, 20, 50, 100)),
        ("as3820", {"set_ohms": 2.5, "renew": False}, (100, 240)),
        ("as3820", {"set_ohms": 2}, (20, 33, 399)),
        ("as3820", {"set_ohms": 2, "registers": [[0x07, 0x20]]}, (100,)),
    ],
)
def test_the_current_that_is_asked_for_flows(chip, keys, currents):
    for asked in currents:
        panel = panel_of(chip, current_ma=asked, **keys, **{"backlight.rows": 2})
        flowing = after_the_set_up(panel).current_ma
        assert 0.98 * asked <= flowing.min() <= flowing.max() <= asked + 1e-9
        assert np.allclose(flowing, current_of(panel).ma)


@pytest.mark.parametrize("mhz", [7, 25, 33, 100, 400])
@pytest.mark.parametrize("chip", ["tlc5955", "lp5860", "as3820"])
def test_the_shortest_pulses_break_no_rule_at_any_clock(chip, mhz):
    keys = {"host.clock_mhz": mhz, "backlight.rows": 2, "pulse_ns": 50, "set_ohms": 10}
    assert after_the_set_up(panel_of(chip, **keys)).current_ma.min() > 19


@pytest.mark.parametrize(("mhz", "hertz"), [(25, 480), (25, 60), (1.001, 60), (27, 479.999)])
def test_an_as3820s_vsync_stays_in_range_when_rounded(mhz, hertz):
    keys = {"host.clock_mhz": mhz, "video.refresh": 24, "vsync_hz": hertz, "set_ohms": 10}
    assert 60 <= mhz * 1e6 / driver_script(panel_of("as3820", **keys)).vsync.period <= 480


def test_an_as3820_gets_the_files_registers_and_keeps_its_reference_and_its_pll():
    given = [[0x04, 1], [0x07, 0x20], [0x0A, 3], [0x61, 9], [0x65, 5], [0x6D, 6]]
    panel = panel_of("as3820", set_ohms=10, registers=given)
    device = after_the_set_up(panel)
    for registers in device.registers[0]:
        assert registers[[0x04, 0x07, 0x0A, 0x65, 0x6D]].tolist() == [1, 0x24, 3, 5, 6]
        assert registers[[0x13, 0x14, 0x15, 0x61, 0x62]].tolist() == [0xD2, 0xFF, 0x0F, 0x0F, 0xFE]
        assert registers[0x36] == 0xAC
    assert "0x61 and 0x62 in driver.registers are left out" in chip_notes(panel)[1]


def test_a_given_chain_with_no_time_to_renew_goes_without():
    panel = panel_of("as3820", "1080p", set_ohms=10, chips=38, **{"host.clock_mhz": 12})
    assert (driver_script(panel).chains, driver_script(panel).renews) == (1, False)


def test_the_as3820s_limits_do_not_bind_another_chip():
    assert chip_notes(panel_of("tlc5955", vsync_hz=4000, registers=[[0x70, 1]])) == []


def test_a_tlc5947_has_the_current_with_the_resistor_that_is_advised():
    assert "3,280 ohms on IREF give 15 mA" in chip_notes(panel_of("tlc5947", current_ma=15))[0]
    panel = panel_of("tlc5947", current_ma=15, set_ohms=3280)
    assert np.allclose(led_device(panel).current_ma, 15)
    assert chip_notes(panel) == []


@pytest.mark.parametrize(
    ("keys", "believed"),
    [
        ({}, (False, False, False)),
        ({"rail_volts": 5, "forward_volts": [2, 3, 3]}, (False, True, True)),
        ({"rail_volts": 5, "forward_volts": [2, 3, 3], "vcc_volts": 5}, (True, True, True)),
        ({"rail_volts": 12, "forward_volts": 9}, (False, False, False)),
    ],
)
def test_a_short_flag_is_believed_if_no_healthy_led_can_raise_it(keys, believed):
    assert believed_shorts(panel_of("tlc5955", "rgb", **keys)) == believed


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("preset", ["small", "rgb", "1080p", "2160p"])
def test_every_chip_recovers_within_a_second(preset, chip):
    script = driver_script(panel_of(chip, preset, set_ohms=10))
    assert script.renews and recovery_ms(script) < 1000


@pytest.mark.parametrize(("chip", "updates"), [("tlc5955", 9), ("lp5860", 6)])
def test_renewing_costs_576_zones_no_update(chip, updates):
    plans = [ramp_plan(panel_of(chip, "1080p", renew=renew)) for renew in (False, True)]
    assert len({(plan.updates, plan.first) for plan in plans}) == 1 and plans[0].updates == updates


def test_renewing_adds_no_chain():
    panel = panel_of("tlc5955", "1080p", read_flags=False, sclk_mhz=0.8)
    assert (driver_script(panel).chains, driver_script(panel).renews) == (1, False)
    assert "need a reset after a loss of power" in chip_notes(panel)[0]


def test_the_kit_is_wired_as_its_latches_were_observed():
    channels = led_channels(load_panel("gowin-kit"))[..., 0]
    places = {n: place for n in range(384) if (place := kit_place(*divmod(n, 6)))}
    assert len(places) == 360 and all(channels[place] == n for n, place in places.items())


def test_the_waveform_has_an_as3820s_sets_when_they_are_seen():
    panel, times = panel_of("as3820", set_ohms=10), []
    with open_waveform("model", panel) as leds:
        for frame in range(3):
            times.append(leds.step(np.full((5, 6, 1), 1000 * frame)).time)
            assert (times[-1] < frame + 1).all()
    assert 1 / 480 < (times[1][0] - 1) / 60 < 1.2 / 480


ADVICE, DOUBT, MISFIT = Weight


@pytest.mark.parametrize(
    ("chip", "keys", "weight", "note"),
    [
        ("lp5860", {"current_ma": 80}, MISFIT, "give 50 mA, and not the 80 asked"),
        ("tlc5955", {"current_ma": 30, "vcc_volts": 3.3}, MISFIT, "give 23.9 mA"),
        ("tlc5955", {"current_ma": 26}, MISFIT, "give 23.9 mA"),
        ("as3820", {"set_ohms": 10, "current_ma": 90}, MISFIT, "79.9 mA, and not the 90"),
        ("as3820", {"set_ohms": 0.1, "current_ma": 20}, ADVICE, "15.6 mA, and not the 20"),
        ("tlc5955", {"current_ma": 30}, DOUBT, "needs a level shifter"),
        ("tlc5947", {"vcc_volts": 5}, DOUBT, "needs a level shifter"),
        ("tlc5947", {"vcc_volts": 2.8}, MISFIT, "at least 3 V"),
        ("tlc5955", {"rail_volts": 12, "forward_volts": 9}, DOUBT, "supply of 10 V, and not 12"),
        ("tlc5955", {"rail_volts": 24, "forward_volts": 9}, MISFIT, "supply of 10 V, and not 24"),
        ("tlc5947", {"set_ohms": 1000}, MISFIT, "49.2 mA, and a tlc5947 is made for 30"),
        ("tlc5947", {"set_ohms": 49200}, MISFIT, "1 mA, and a tlc5947 is made for 2"),
        ("tlc5947", {"current_ma": 60}, MISFIT, "made for 30 mA, and not the 60"),
        ("tlc5947", {"current_ma": 10, "set_ohms": 2460}, MISFIT, "20 mA, and not the 10"),
        ("tlc5955", {"host.clock_mhz": 50}, DOUBT, "come back too late"),
        ("tlc5955", {"correction.enabled": True}, ADVICE, "short flags are ignored"),
        ("lp5860", {"chips": 30, "scan_lines": 1}, ADVICE, "s to recover"),
        ("as3820", {"set_ohms": 10}, DOUBT, "unverified"),
        ("as3820", {"set_ohms": 10, "spi_mode": 1}, DOUBT, "samples on rising edges"),
        ("as3820", {"set_ohms": 10, "trailing_bytes": 0}, MISFIT, "needs 1 trailing"),
        ("spi7001", {}, DOUBT, "unverified"),
        ("spi7001", {}, DOUBT, "DCLK is 6.25 MHz"),
    ],
)
def test_the_user_is_told(chip, keys, weight, note):
    panel = panel_of(chip, **keys)
    assert [it.weight for it in chip_findings(panel) if note in it.text] == [weight]
    assert note in "\n".join(chip_notes(panel))


@pytest.mark.parametrize("chip", ["pwm", "tlc5947", "tlc5955", "lp5860", "lp5860t"])
def test_the_defaults_need_no_note(chip):
    assert chip_notes(panel_of(chip, "1080p")) == []


@pytest.mark.parametrize(
    ("chip", "keys", "message"),
    [
        ("as3820", {}, "chip: needs driver.set_ohms"),
        ("as3820", {"set_ohms": 0.1, "current_ma": 5}, "current_ma: the least is 7.81 mA"),
        ("as3820", {"set_ohms": 1, "chips": 63}, "62 as3820 at most, not 63; 1 chains of 2 fit"),
        ("as3820", {"set_ohms": 1, "chips": 60}, "vsync_hz leaves 2063"),
        ("as3820", {"set_ohms": 1, "vsync_hz": 481}, "vsync_hz: an as3820 takes 60 to 480 Hz"),
        *(
            ("as3820", {"set_ohms": 1, "registers": [[address, 1]]}, f"{address:#04x} is not free")
            for address in (0x66, 0x6B, 0x6E, 0x7F)
        ),
        ("as3820", {"set_ohms": 1, "registers": [[12, 1]]}, "address 0x0c is not free"),
        ("spi7001", {"chips": 2}, "one board of 384 channels"),
        ("spi7001", {"order": "gowin-kit"}, "order: is for 24 x 15 white LEDs on spi7001"),
        ("tlc5955", {"forward_volts": [2, 3]}, "forward_volts: must hold one figure"),
    ],
)
def test_what_cannot_work_is_refused(chip, keys, message):
    panel = panel_of(chip, **keys)
    with pytest.raises(InputError, match=message):
        DRIVER_BLOCK.block(panel, nominal_timing(panel))
