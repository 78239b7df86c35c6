"""Formats the benchmark results as Markdown tables and as a plot."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ...toolchain.markdown import table
from ..report.words import share
from .clips import ClipResult
from .quality import Result

Groups = Mapping[str, Sequence[Result]]
_MARKERS = {"mode": "o", "rule": "^", "offline": "*"}


def quality_tables(groups: Groups) -> str:
    tables = []
    for name, results in groups.items():
        rows = [_cells(result) for result in results]
        header = (name, "Power", "Error", "Clipped", "Cost ratio", "Worst")
        tables.append(table(header[: len(rows[0])], rows, figures=True))
    return "\n".join(tables)


def _cells(result: Result) -> list[str]:
    figures = [share(result.power), f"{result.error:.2f}", f"{result.clipping:.2%}"]
    return [" ".join(result.method), *figures, *(f"{r:,.2f}" for r in result.cost_ratios or ())]


def clips_table(results: Sequence[ClipResult]) -> str:
    """Return two tables: each method's means and worst cases, and its cost on each clip."""
    means = ("Real clips", "Power", "Error", "Cost", "Worse than undimmed", "Cost ratio")
    headline = (*means, "Worst clip", "Worst frame's error"), [_headline(one) for one in results]
    rows = [[one.method, *(f"{it.cost:.3f}" for it in one.clips.values())] for one in results]
    costs = ("Cost of each clip", *results[0].clips), rows
    return "\n".join(table(*each, figures=True) for each in (headline, costs))


def jod_table(results: Sequence[ClipResult]) -> str:
    rows = [
        [one.method, f"{one.mean('jod'):.2f}", *(f"{it.jod:.2f}" for it in one.clips.values())]
        for one in results
    ]
    return table(("ColorVideoVDP, JOD", "Mean", *results[0].clips), rows, figures=True)


def _headline(result: ClipResult) -> list[str]:
    (clip, costliest), (worst_clip, worst) = result.worst("cost_ratio"), result.worst("worst_error")
    means = {
        "error": ".2f",
        "cost": ".3f",
        "worse_than_undimmed": ".1%",
        "cost_ratio": ",.2f",
    }
    return [
        result.method,
        share(result.mean("power")),
        *(format(result.mean(figure), form) for figure, form in means.items()),
        f"{costliest.cost_ratio:,.2f} ({clip})",
        f"{worst.worst_error:.2f} ({worst_clip}, {worst.worst_frame})",
    ]


def plot_quality(groups: Groups, path: Path) -> None:
    """Plot error against power, with one panel for each group of pictures."""
    figure = Figure(figsize=(2.2 + 3.3 * len(groups), 4.2), dpi=110, layout="constrained")
    methods = list(dict.fromkeys(r.method for results in groups.values() for r in results))
    # One colour serves a mode at every power price, and both forms of the rule of the same name.
    families = list(dict.fromkeys(name.partition(",")[0] for _, name in methods))
    plots = figure.subplots(1, len(groups), sharey=True, squeeze=False)[0]
    # At night no method comes near full power.
    most = max(result.power for results in groups.values() for result in results) or 1
    for axes, (name, results) in zip(plots, groups.items(), strict=True):
        _plot(axes, results, families)
        axes.set(title=name, xlabel="Power (mean duty, %)", xlim=(0, 105 * most), yscale="log")
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_locator=NullLocator())
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    plots[0].set_ylabel("Error (RMS L*)")
    figure.legend(*plots[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path)


def _plot(axes: Axes, results: Sequence[Result], families: list[str]) -> None:
    series: dict[tuple[str, str], list[Result]] = {}
    for result in results:
        kind, name = result.method
        series.setdefault((kind, name.partition(",")[0]), []).append(result)
    for (kind, family), points in series.items():
        axes.plot(
            [100 * point.power for point in points],
            [max(point.error, 0.01) for point in points],
            marker=_MARKERS[kind],
            markersize=7 if kind == "mode" else 11,
            linestyle=":" if kind == "rule" else "-" if len(points) > 1 else "",
            color=f"C{families.index(family)}",
            fillstyle="none" if kind == "rule" else "full",
            label=f"{kind} {family}",
        )
