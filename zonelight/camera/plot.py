"""Draws fit.png, by which a user judges the fit."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..spec.panel import Panel
from .fitted_psf import FittedPsf
from .front_view import FrontView
from .measure import Measurement

_DARKEST = 1e-5
_BANDS = 60


def plot_fit(panel: Panel, front: FrontView, measurement: Measurement, path: Path) -> None:
    """Save four plots: the panel as found, the PSF's profile, the fit's errors and the outputs."""
    figure = Figure(figsize=(12, 7.5), dpi=100, layout="constrained")
    (view, profile), (errors, outputs) = figure.subplots(2, 2)
    _plot_outline(view, panel, front, measurement.spread)
    _plot_profile(profile, measurement.spread)

    backlight, spread = panel.backlight, measurement.spread
    height, width = panel.size_mm or (panel.lcd.height, panel.lcd.width)
    error = 100 * (spread.measured - spread.model) / spread.model.clip(0.01)
    for axes, values, middle, title in (
        (errors, error, 0, "Measured minus fitted, % of the fit (or of 1% of the peak)"),
        (outputs, 100 * measurement.outputs, 100, "Each zone's output, %"),
    ):
        span = max(10, abs(values - middle).max() * (axes is outputs))
        image = axes.imshow(
            values,
            cmap="RdBu_r",
            clim=(middle - span, middle + span),
            extent=(0.5, backlight.columns + 0.5, backlight.rows + 0.5, 0.5),
            aspect=height / backlight.rows / (width / backlight.columns),
        )
        axes.set(title=title, xlabel="Column", ylabel="Row")
        axes.locator_params(integer=True)
        figure.colorbar(image, shrink=0.8)
    figure.savefig(path)


def _plot_outline(axes: Axes, panel: Panel, front: FrontView, spread: FittedPsf) -> None:
    """Draw the outlines of the panel and of the lit zone over the photograph of all zones."""
    light = front.photographs[1].light
    axes.imshow((light / light.max()).clip(0) ** (1 / 2.2), cmap="gray", clim=(0, 1))
    side = np.linspace(0, 1, 20)
    y = np.concatenate([0 * side, side, 1 + 0 * side, 1 - side])
    x = np.concatenate([side, 1 + 0 * side, 1 - side, 0 * side])
    (row, column), backlight = spread.zone, panel.backlight
    for ring in (
        front.outline.locate(y, x),
        front.outline.locate((row + y) / backlight.rows, (column + x) / backlight.columns),
    ):
        axes.plot(ring.real, ring.imag, color="tab:orange", linewidth=1)
    axes.set(title="The panel and the lit zone, as found", xticks=[], yticks=[])


def _plot_profile(axes: Axes, spread: FittedPsf) -> None:
    """Plot the measured and the fitted light against the distance from the lit zone."""
    distance = spread.distance.ravel()
    band = (_BANDS * np.sqrt(distance / distance.max())).astype(int)
    count = np.bincount(band)
    at, measured, model = (
        np.bincount(band, values.ravel())[count > 0] / count[count > 0]
        for values in (distance, spread.measured, spread.model)
    )
    every = slice(None, None, max(1, len(distance) // 8000) | 1)
    axes.plot(distance[every], spread.measured.ravel()[every], ",", color="0.7")
    axes.plot(at, measured, "o", markersize=3, label="Measured: means, and samples in grey")
    axes.plot(at, model, label="Fitted")
    axes.set(title="The zone's light, with what the walls reflect", yscale="log")
    axes.set(xlabel=f"Distance ({spread.unit})", ylabel="Luminance", ylim=(_DARKEST, 1.5))
    axes.legend()
