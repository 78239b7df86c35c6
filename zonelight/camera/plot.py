"""Draws fit.png, by which a user judges the fit."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..spec.formats import Floats
from ..spec.panel import Panel
from ..spec.places import led_places, row_shifts, visible
from .fitted_psf import FittedPsf
from .front_view import FrontView
from .measure import Measurement

_DARKEST = 1e-5
_BANDS = 60
_TILE = 16


def plot_fit(panel: Panel, front: FrontView, measurement: Measurement, path: Path) -> None:
    """Save four plots: the panel as found, the PSF's profile, the fit's errors and the outputs."""
    figure = Figure(figsize=(12, 7.5), dpi=100, layout="constrained")
    (view, profile), (errors, outputs) = figure.subplots(2, 2)
    _plot_outline(view, panel, front, measurement.spread)
    _plot_profile(profile, measurement.spread)

    backlight, spread = panel.backlight, measurement.spread
    height, width = panel.size_mm or (panel.lcd.height, panel.lcd.width)
    error = 100 * (spread.measured - spread.model) / spread.model.clip(0.01)
    percent = np.where(led_places(panel).present, 100 * measurement.outputs, np.nan)
    for axes, values, middle, title in (
        (
            errors,
            np.where(spread.seen, error, np.nan),
            0,
            "Measured minus fitted, % of the fit (or of 1% of the peak)",
        ),
        (outputs, _at_their_places(panel, percent), 100, "Each zone's output, %"),
    ):
        span = max(10, np.nanmax(abs(values - middle)) * (axes is outputs))
        image = axes.imshow(
            values,
            cmap="RdBu_r",
            clim=(middle - span, middle + span),
            extent=(0.5, backlight.columns + 0.5, backlight.rows + 0.5, 0.5),
            aspect=height / backlight.rows / (width / backlight.columns),
            interpolation="nearest" if axes is outputs else None,
        )
        axes.set(title=title, xlabel="Column", ylabel="Row", facecolor="0.6")
        axes.locator_params(integer=True)
        figure.colorbar(image, shrink=0.8)
    figure.savefig(path)


def _at_their_places(panel: Panel, values: Floats) -> Floats:
    """Widen each LED's value to a tile, shifted as its row is. Beyond a row's end there is NaN."""
    rows, columns = values.shape
    x = (np.arange(columns * _TILE) + 0.5) / _TILE - np.resize(row_shifts(panel), (rows, 1))
    padded = np.pad(values, [(0, 0), (1, 1)], constant_values=np.nan)
    return np.take_along_axis(padded, (x + 1).astype(int), axis=1)


def _plot_outline(axes: Axes, panel: Panel, front: FrontView, spread: FittedPsf) -> None:
    """Draw the outlines of the panel and of the lit zone over the photograph of all zones."""
    light = front.photographs[1].light
    axes.imshow((light / light.max()).clip(0) ** (1 / 2.2), cmap="gray", clim=(0, 1))
    side = np.linspace(0, 1, 20)
    y = np.concatenate([0 * side, side, 1 + 0 * side, 1 - side])
    x = np.concatenate([side, 1 + 0 * side, 1 - side, 0 * side])
    (row, column), backlight = spread.zone, panel.backlight
    left = column + row_shifts(panel)[row % 2]
    for ring in (
        front.outline.locate(*_border(panel)),
        front.outline.locate((row + y) / backlight.rows, (left + x) / backlight.columns),
    ):
        axes.plot(ring.real, ring.imag, color="tab:orange", linewidth=1)
    axes.set(title="The panel and the lit zone, as found", xticks=[], yticks=[])


def _border(panel: Panel) -> tuple[Floats, Floats]:
    """A path around the visible pixels, as y and x from 0 to 1: down the left, and up the right."""
    inside = visible(panel)
    lines = np.flatnonzero(inside.any(axis=1))
    left, right = inside[lines].argmax(axis=1), inside.shape[1] - inside[lines, ::-1].argmax(axis=1)
    # The first and the last line get points of their own, since the lens bends them.
    x = [left, np.linspace(left[-1], right[-1]), right[::-1], np.linspace(right[0], left[0])]
    y = [
        lines + 0.5,
        np.full(len(x[1]), lines[-1] + 1),
        lines[::-1] + 0.5,
        np.full(len(x[3]), lines[0]),
    ]
    return np.concatenate(y) / inside.shape[0], np.concatenate(x) / inside.shape[1]


def _plot_profile(axes: Axes, spread: FittedPsf) -> None:
    """Plot the measured and the fitted light against the distance from the lit zone."""
    distance = spread.distance[spread.seen]
    band = (_BANDS * np.sqrt(distance / distance.max())).astype(int)
    count = np.bincount(band)
    at, measured, model = (
        np.bincount(band, values)[count > 0] / count[count > 0]
        for values in (distance, spread.measured[spread.seen], spread.model[spread.seen])
    )
    every = slice(None, None, max(1, len(distance) // 8000) | 1)
    axes.plot(distance[every], spread.measured[spread.seen][every], ",", color="0.7")
    axes.plot(at, measured, "o", markersize=3, label="Measured: means, and samples in grey")
    axes.plot(at, model, label="Fitted")
    axes.set(title="The zone's light, with what the walls reflect", yscale="log")
    axes.set(xlabel=f"Distance ({spread.unit})", ylabel="Luminance", ylim=(_DARKEST, 1.5))
    axes.legend()
