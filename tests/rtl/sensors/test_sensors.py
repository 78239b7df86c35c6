"""The sensors' RTL with the device models on its pins, against worked values and the model."""

import random

import pytest

from support.sensors import Bench, sensing_panel
from zonelight.golden_model.sensors.sensors import Ambient, Thermal
from zonelight.spec.formats import BRIGHTNESS
from zonelight.spec.sensors.ambient import NO_LUX
from zonelight.spec.sensors.chips import TICK_MS, Fault, Source
from zonelight.spec.sensors.thermal import NO_CELSIUS

FAST = {"thermal__sensor": "lm75", "i2c__khz": 400, "host__clock_mhz": 4}
FAST |= {"ambient__address": 0x47, "thermal__address": 0x4D}
HOSTED = {"ambient__sensor": "host", "thermal__sensor": "host"}


def running(lux=100, celsius=25, **keys):
    """A bench that has had its first readings, and its two chips."""
    bench = Bench(sensing_panel(**keys))
    light, heat = bench.bus.targets
    light.value, heat.value = lux, celsius
    bench.run(400)
    return bench, light, heat


def brightness(bench):
    assert bench["crossed.ceiling"] == bench["ambient.ceiling"]
    return bench["ambient.ceiling"] / BRIGHTNESS.one


def health(bench):
    return [(bench[f"{it}.source"], bench[f"{it}.fault"]) for it in ("ambient", "thermal")]


def seen(bench, name, ms):
    """Every value that a register has at the ticks of that time."""
    return {bench.run(TICK_MS) or bench[name] for _ in range(ms // TICK_MS)}


WELL = [(Source.SENSOR, Fault.NONE)] * 2


@pytest.mark.parametrize("keys", [{}, FAST], ids=["standard", "fast"])
def test_it_sets_the_chips_up_and_reads_them_within_the_buss_timing(keys):
    bench, light, _ = running(1000, -25.5, **keys)
    assert (health(bench), bench.bus.violations) == (WELL, [])
    assert light.registers[1] & 0xFE1F == 0xC410
    assert (bench["ambient.result"], bench["ambient.light"]) == (0x5C35, 100_000)
    assert brightness(bench) == pytest.approx((0.02 * 1) ** 0.5, rel=0.03)
    assert (bench["thermal.temperature"] - 4096, bench["thermal.bank"]) == (-25.5 * 16, 0)
    pointer, result, _, _, setup = (it.data for it in bench.bus.messages[:5])
    address = light.address << 1
    assert (pointer, result, setup) == ([address, 0], [address + 1, 0, 0], [address, 1, 0xC4, 0x10])
    assert bench.bus.messages[1].acknowledged == [True, True, False]


def test_power_up_at_night_never_gives_daylight():
    bench = Bench(sensing_panel())
    bench.bus.targets[0].value = 1
    first = bench["crossed.ceiling"]
    assert seen(bench, "crossed.ceiling", 1200) == {first} == {round(0.002 * BRIGHTNESS.one)}


def test_missing_chips_are_flagged_at_once_and_found_when_they_are_plugged_in():
    bench = Bench(sensing_panel())
    for chip in bench.bus.targets:
        chip.power(0, False)
    bench.run(900)
    assert health(bench) == [(Source.WAITING, Fault.MISSING)] * 2
    assert brightness(bench) < 0.003
    bench["thermal.safe_limit"] = 63_000
    bench.run(400)
    assert health(bench) == [(Source.SAFE, Fault.MISSING)] * 2
    assert (brightness(bench), bench["crossed.cap"]) == (1, 63_000)
    for chip, value in zip(bench.bus.targets, (100, 30), strict=True):
        chip.power(bench.ns, True)
        chip.value = value
    bench.run(200)
    assert (health(bench), bench.bus.violations) == (WELL, [])
    assert brightness(bench) == pytest.approx(0.02, rel=1e-3)


@pytest.mark.parametrize(
    "keys", [{}, pytest.param(FAST, marks=pytest.mark.slow)], ids=["tmp102", "lm75"]
)
def test_a_loss_of_power_at_any_moment_gives_no_false_reading(keys):
    """Each chip then reads 0, and the OPT3001 stays shut down until it is set up again."""
    bench, *chips = running(5000, 80, **keys)
    chance = random.Random(0)
    for _ in range(4):
        bench.run(TICK_MS, until=lambda: not bench.bus.scl)
        bench.run(chance.random() * 200 / (400 if keys else 100))
        for on in (False, True):
            for chip in chips:
                chip.power(bench.ns, on)
            bench.run(0.01)
        names = "ambient.light", "thermal.temperature"
        readings = [bench.run(TICK_MS) or tuple(bench[it] for it in names) for _ in range(20)]
        assert set(readings) == {(499_968, 80 * 16)}
        assert health(bench) == WELL


def test_a_chip_may_stretch_the_clock():
    bench, light, heat = running()
    light.stretch, light.value, heat.stretch = 1.5e6, 20, 7e3
    bench.run(300)
    assert (bench["ambient.light"], bench["ambient.errors"], bench.bus.violations) == (2000, 0, [])
    light.stretch = 30e6
    bench.run(100)
    assert bench["ambient.fault"] == Fault.STUCK
    light.stretch = 0
    bench.run(300)
    assert health(bench) == WELL


@pytest.mark.parametrize("line", ["scl", "sda"])
def test_a_line_that_is_shorted_gives_the_safe_values_until_it_is_free(line):
    bench, *_ = running(celsius=70)
    bench.run(TICK_MS, until=lambda: not bench.bus.scl)
    bench.run(0.33)  # within the light's result, which would now read as darkness
    bench.bus.shorted.add(line)
    assert seen(bench, "ambient.light", 800) == {10_000}
    assert health(bench) == [(Source.SENSOR, Fault.STUCK)] * 2
    clocks = bench.bus.clocks
    bench.run(20 * TICK_MS)
    assert bench.bus.clocks - clocks == (20 * 2 * 9 if line == "sda" else 0)
    assert (health(bench), brightness(bench)) == ([(Source.SAFE, Fault.STUCK)] * 2, 1)
    bench.bus.shorted.clear()
    bench.run(200)
    assert health(bench) == WELL


def test_a_chip_that_is_left_within_a_byte_is_clocked_free():
    """The controller is reset while the OPT3001 sends a 0, with seven more to come."""
    bench, light, _ = running(lux=0.01)
    bench.run(TICK_MS, until=lambda: bench.bus.messages[-1].data == [0x89] and not bench.bus.scl)
    bench.run(TICK_MS, until=lambda: bench.bus.scl)
    bench["rst"] = 1
    bench.run(0.01)
    bench["rst"] = 0
    bench.run(1)
    assert light.pulls_sda
    bench.run(300)
    assert (bench["i2c.recoveries"], bench["ambient.errors"], health(bench)) == (1, 0, WELL)
    assert bench.bus.violations == []


def test_spikes_on_the_lines_are_ignored():
    bench, *_ = running(**FAST)
    for offset in range(1100):  # one in every pulse of SCL, at each moment of it in turn
        bench.run(TICK_MS, until=lambda: not bench.bus.scl)
        bench.run(TICK_MS, until=lambda: bench.bus.scl)
        bench.run(offset % 11 / 4000)
        bench.spike("sda", 1)
    assert (bench["ambient.errors"], bench["thermal.errors"], health(bench)) == (0, 0, WELL)


def test_absurd_results_are_flagged_and_never_raise_the_cap():
    bench, light, heat = running(celsius=62.5)
    bench["thermal.safe_limit"], light.forced = 65_000, 0xC123
    for heat.forced in (0x7FF0, 0x8000, 0x1901):  # 127.9 °C, -128 °C, and a bit that must be 0
        assert seen(bench, "thermal.cap", 420) == {int(0.95 * 65535)}
    assert (health(bench), brightness(bench)) == ([(Source.SAFE, Fault.ABSURD)] * 2, 1)


def test_another_chip_at_the_address_is_flagged():
    bench, light, heat = running()
    light.address, heat.address = heat.address, light.address
    bench.run(1100)
    assert health(bench) == [(Source.SAFE, Fault.SILENT)] * 2
    bench["ambient.address"], bench["thermal.address"] = light.address, heat.address
    bench.run(200)
    assert health(bench)[0] == WELL[0]


def feed(models, messages):
    """Give the models one round's polls as they were seen on the bus, and check the set-ups."""
    while messages:
        model = models[messages[0].data[0] >> 1]
        if not messages[0].acknowledged[0]:
            model.fail(Fault.MISSING)
            del messages[0]
            continue
        words = [int.from_bytes(bytes([*messages[n].data, 0][1:3])) for n in (1, 3)]
        del messages[:4]
        if model.poll(*words):
            assert len(messages.pop(0).data) > 2


@pytest.mark.parametrize(
    "keys",
    [{}, pytest.param(FAST, marks=pytest.mark.slow), pytest.param(HOSTED, marks=pytest.mark.slow)],
    ids=["tmp102", "lm75", "host"],
)
def test_every_reading_is_the_models_after_every_tick(keys):
    panel, chance = sensing_panel(**keys), random.Random(1)
    bench, models = Bench(panel), {"ambient": Ambient(panel), "thermal": Thermal(panel)}
    by_address = {getattr(panel, name).address: model for name, model in models.items()}
    writes = {
        "ambient.host_lux": lambda: chance.choice([NO_LUX, int(2 ** chance.uniform(-1, 24))]),
        "ambient.safe_lux": lambda: int(2 ** chance.uniform(0, 24)),
        "ambient.hysteresis": lambda: chance.randrange(64),
        "thermal.host_celsius": lambda: chance.choice([NO_CELSIUS, chance.randrange(-1200, 2048)]),
        "thermal.safe_limit": lambda: chance.randrange(1 << 16),
        "thermal.hysteresis": lambda: chance.randrange(256),
    }
    states = set()
    bench.run(1)
    for _ in range(400):
        for chip in bench.bus.targets:
            dice = chance.random()
            if dice < 0.012:
                chip.power(bench.ns, not chip.powered)
            elif dice < 0.03:
                chip.forced = chance.choice([None, None, chance.randrange(1 << 16), 0xC000])
            elif dice < 0.1:
                is_light = chip.address == panel.ambient.address
                chip.value = 10 ** chance.uniform(-2, 5) if is_light else chance.uniform(-40, 110)
            else:
                chip.value *= chance.uniform(0.97, 1.03)
        if chance.random() < 0.08:
            name = chance.choice(list(writes))
            bench[name] = value = writes[name]()
            block, member = name.split(".")
            models[block].write(member, value)
        bench.run(TICK_MS)
        for model in models.values():
            model.tick()
        feed(by_address, bench.bus.messages)
        for name, model in models.items():
            assert {it: bench[f"{name}.{it}"] for it in model.readings} == model.readings
            states |= {model.source, f"{model.fault!r}"}
    assert len(states) >= (5 if keys is HOSTED else 8)
    assert bench.bus.violations == []
