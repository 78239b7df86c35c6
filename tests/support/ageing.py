"""Panels with uneven LEDs, for the tests of LED correction and calibration."""

import numpy as np

from zonelight.spec.panel import load_panel


def write_grid(path, outputs):
    """Write (rows, columns[, colours]) outputs as `backlight.outputs` takes them."""
    np.savetxt(path, np.concatenate(np.atleast_3d(outputs).transpose(2, 0, 1)), delimiter=",")
    return path


def small_panel(shape, keys=()):
    """A panel with zones of 32 by 32 pixels, for LEDs of shape (rows, columns[, colours])."""
    rows, columns, *colours = shape
    geometry = {
        "panel.width": 32 * columns,
        "panel.height": 32 * rows,
        "backlight.rows": rows,
        "backlight.columns": columns,
        "backlight.leds": "rgb" if colours == [3] else "white",
    }
    return load_panel("small", geometry | dict(keys))


def faulty_panel(folder, outputs, keys=()):
    """A small panel whose file states these outputs."""
    grid = write_grid(folder / "outputs.csv", outputs)
    return small_panel(np.shape(outputs), {"backlight.outputs": grid} | dict(keys))


def outputs_with(faults, shape=(9, 9)):
    """Nominal outputs, except where `faults` maps a (row, column) to another output."""
    outputs = np.ones(shape)
    for place, output in faults.items():
        outputs[place] = output
    return outputs


def hidden_outputs(shape):
    """LEDs that have all aged a little, of which one is dead, one at 50% and one at 130%."""
    outputs = np.random.default_rng(0).uniform(0.9, 1, shape)
    outputs.flat[[(shape[1] + 1) % outputs.size, 0, -1]] = 0, 0.5, 1.3
    return outputs


def adc_bench(pins, device):
    """A background test bench that connects a design's converter pins to the device model."""

    async def bench(ctx):
        outputs = (pins.sclk, pins.cs_n, pins.din, pins.select)
        while True:
            await ctx.tick()
            ctx.set(pins.dout, device.step(*map(ctx.get, outputs)))

    return bench
