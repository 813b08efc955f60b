"""Charts of a study. Labels are drawn as they are written, and no meaning rests on colour alone."""

from collections.abc import Mapping, Sequence
from datetime import date
from io import BytesIO
from itertools import cycle
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from simulation.statistics import Interval

Summary = Mapping[str, Interval]

_INK = "#1d4e89"
_FAINT = "#767676"
_PANELS = {
    "cost_euros": ("Cost, euros a day", 1),
    "distance_km": ("Distance, km a day", 1),
    "paid_hours": ("Paid hours a day", 1),
    "crews": ("Crews a working day", 1),
    "most_crews": ("Crews on the busiest day", 1),
    "service_level": ("Service level, %", 100),
    "fill_level": ("Fill at service, %", 100),
    "overflow_hours": ("Overflow hours a day", 1),
}
_MOST_LINES = 8


def comparison_chart(labels: Sequence[str], summaries: Sequence[Summary]) -> Figure:
    """The main measures of each variant, with their intervals."""
    shown = {name: panel for name, panel in _PANELS.items() if name in summaries[0]}  # A bare run has no prices.
    figure = Figure((3 + 2 * len(shown), 1.3 + 0.36 * len(labels)), layout="constrained")
    panels = figure.subplots(1, len(shown), sharey=True)
    for axes, (name, (title, scale)) in zip(panels, shown.items(), strict=True):
        means, errors = _bars([summary[name] for summary in summaries], scale)
        axes.errorbar(means, range(len(labels)), xerr=errors, fmt="o", color=_INK, capsize=3)
        axes.set_title(title, fontsize=11)
        if name == "service_level" and np.ptp(means) + errors.max() == 0:
            axes.set_xlim(means[0] - 1, means[0] + 0.05)  # Left to itself, the axis would run on past 100%.
        axes.set_xlim(left=max(axes.get_xlim()[0], -0.03 * axes.get_xlim()[1]))
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        _tidy(axes)
    panels[0].set_yticks(range(len(labels)), [_plain(label) for label in labels])
    panels[0].set_ylim(len(labels) - 0.5, -0.5)
    return figure


def frontier_chart(
    labels: Sequence[str], summaries: Sequence[Summary], frontier: Sequence[int], service_level: float | None = None
) -> Figure:
    """Distance against strict service level, on a scale that gives each further nine the same room."""
    figure = Figure((11, max(5.5, 1 + 0.2 * len(labels))), layout="constrained")
    axes = figure.subplots()
    km, km_errors = _bars([summary["distance_km"] for summary in summaries], 1)
    level, level_errors = _bars([summary["strict_service_level"] for summary in summaries], 1)
    floor = 1e-4  # Keeps a perfect score on the chart.
    axes.set_yscale(
        "function", functions=(lambda y: -np.log10(np.maximum(1 + floor - y, 1e-9)), lambda z: 1 + floor - 10.0**-z)
    )
    axes.errorbar(km, level, level_errors, km_errors, fmt="none", ecolor="#c4c4c4", linewidth=1)
    axes.plot(km[list(frontier)], level[list(frontier)], color=_INK, label="Frontier")
    # Points lie too close together for their labels, so they are numbered: filled on the frontier, open off it.
    key = []
    for number, k in enumerate(np.argsort(km, kind="stable").tolist(), start=1):
        face, ink = (_INK, "white") if k in frontier else ("white", _INK)
        disc = {"boxstyle": "circle,pad=0.2", "facecolor": face, "edgecolor": _INK}
        axes.text(km[k], level[k], str(number), color=ink, fontsize=8, ha="center", va="center", bbox=disc)
        key.append(f"{number}   {_plain(labels[k])}")
    axes.text(1.02, 1, "\n".join(key), transform=axes.transAxes, va="top", fontsize=9, linespacing=1.5)
    if service_level is not None:
        axes.axhline(service_level, color=_FAINT, linestyle="--", linewidth=1, label="Wanted")
    ticks = [0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 1]
    lowest = min(level.min(), 0.999, service_level or 1)
    axes.set_yticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    axes.set_ylim(1 - 1.6 * (1 - lowest), 1 + floor / 4)
    axes.margins(x=0.06)
    axes.set(xlabel="Distance, km a day", ylabel="Strict service level")
    axes.legend(loc="lower right", frameon=False)
    _tidy(axes)
    return figure


def days_chart(labels: Sequence[str], days: Sequence[date], distance_km: Sequence[Sequence[float]]) -> Figure:
    """The distance on each day, for the first few variants."""
    figure = Figure((11, 4.5), layout="constrained")
    axes = figure.subplots()
    lines = [
        axes.plot(np.array(days), series, style, linewidth=1.3, marker=marker, markersize=3)[0]
        for series, style, marker in zip(distance_km[:_MOST_LINES], cycle(["-", "--", ":", "-."]), "oooossss")
    ]
    names = [_plain(label) for label in labels[:_MOST_LINES]]
    figure.legend(lines, names, loc="outside upper center", ncols=4, frameon=False)
    locator = AutoDateLocator(minticks=2)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_ylabel("Distance, km")
    axes.set_ylim(0, 1.08 * max(axes.get_ylim()[1], 1))
    _tidy(axes)
    return figure


def render(figure: Figure, caption: str, kind: Literal["png", "svg"]) -> bytes:
    figure.supxlabel(_plain(caption, 150), fontsize=9, color=_FAINT, x=0.01, ha="left")
    file = BytesIO()
    figure.savefig(file, format=kind, dpi=130)
    return file.getvalue()


def _bars(intervals: Sequence[Interval], scale: float) -> tuple[np.ndarray, np.ndarray]:
    mean, low, high = scale * np.array(intervals, dtype=float).T
    return mean, np.nan_to_num(np.abs([mean - low, high - mean]))


def _plain(text: str, length: int = 44) -> str:
    """One line that leaves room for the chart. Matplotlib would read text between two dollar signs as a formula."""
    line = "".join(character if character.isprintable() else " " for character in text)
    return (line if len(line) <= length else f"{line[: length - 1]}…").replace("$", r"\$")


def _tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6")
    axes.set_axisbelow(True)
