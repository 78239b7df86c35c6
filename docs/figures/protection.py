"""The figures of docs/theory/protection.md: a lamp's light and power, also beside a dead LED."""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from zonelight import Model, Panel, load_panel
from zonelight.sim.leds.waveform import open_waveform
from zonelight.sim.score.optics import Optics

SIZE = 16
MIDDLE, WALL, CORNER = (322, 182), (322, 0), (0, 0)


def lamp_panel(place: tuple[int, int], keys: dict[str, object] | None = None) -> Panel:
    return load_panel("360p", {"protect.regions": [[*place, SIZE, SIZE]], **(keys or {})})


def lamp_light(panel: Panel, duty: np.ndarray) -> float:
    """The light behind the lamp's darkest pixel, as a share of white's."""
    white = panel.backlight.brightness * panel.correction.headroom
    return float(Optics(panel).field(duty)[panel.protect.rectangles[0].pixels].min() / white)


def on_black(panel: Panel) -> np.ndarray:
    model, black = Model(panel), np.zeros((360, 640, 3), np.uint8)
    return [model.step(black) for _ in range(2)][-1].duty


def light_and_power() -> None:
    places = [(300 + x, 160 + y) for x, y in product(range(0, 20, 4), repeat=2)] + [WALL, CORNER]
    for tolerance in (0.02, 0.05, 0.1):
        panels = [lamp_panel(place, {"protect.tolerance": tolerance}) for place in places]
        duties = [on_black(panel) for panel in panels]
        least = min(map(lamp_light, panels, duties))
        leds = [np.count_nonzero(duty) for duty in duties[:-2]]
        print(f"tolerance {tolerance}: {least:.1%} at least, from {min(leds)} to {max(leds)} LEDs")


def dead_led(folder: Path) -> None:
    for place in (MIDDLE, WALL, CORNER):
        outputs = np.ones((18, 32))
        outputs[place[1] // 20, place[0] // 20] = 0
        np.savetxt(path := folder / "outputs.csv", outputs, delimiter=",")
        lights = []
        for brightness in (1, 0.8, 0.6, 0.4):
            keys = {"backlight.outputs": path, "backlight.brightness": brightness}
            panel = lamp_panel(place, keys | {"backlight.power_limit": 0.1})
            lights.append(f"{lamp_light(panel, on_black(panel)):.0%} at {brightness}")
        print(f"dead LED behind the lamp at {place}:", ", ".join(lights))


def between_frames() -> None:
    rng = np.random.default_rng(0)
    for limit in (1, 0.2):
        panel = lamp_panel(MIDDLE, {"backlight.power_limit": limit, "dimming.mode": "max"})
        model, optics, lights = Model(panel), Optics(panel), []
        with open_waveform("model", panel) as leds:
            for index in range(24):
                blocks = 255 * (rng.random((9, 16, 1)) < rng.choice([0, 0.5, 1]))
                frame = np.kron(blocks, np.ones((40, 40, 3))).astype(np.uint8)
                duties = leds.show(model.step(frame)).duty
                if index > 3:
                    lights += [
                        optics.field(it)[panel.protect.rectangles[0].pixels].min() for it in duties
                    ]
        steady = lamp_light(panel, on_black(panel))
        print(f"limit {limit}: {min(lights):.1%} at any update of the ramp; {steady:.1%} on black")


if __name__ == "__main__":
    light_and_power()
    with tempfile.TemporaryDirectory() as scratch:
        dead_led(Path(scratch))
    between_frames()
