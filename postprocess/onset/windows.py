"""The stable window between `stable_from` and a threshold, as a shaded region."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from onset import boundaries, curves
from onset.results import Array, Results

SHADE = "#d5ead0"


def lower_edge(results: Results, name: str) -> Array:
    """`stable_from` of the settled windows in the units of the control `name`; otherwise NaN."""
    if "stable_from" not in results:
        return np.full(len(results), np.nan)
    edge = results.real("stable_from") * boundaries.unit_of(results, name)[1]
    return np.where(results.ok, edge, np.nan)


def _edges(line: curves.Line, name: str, fine: Array) -> tuple[Array, Array]:
    """The window at each place, or NaN. Where an edge is not a curve, the narrower side counts."""
    always = line.kind == "always stable"
    low = np.where(always, 0, curves.on_grid(line.rows, lower_edge(line.rows, name), line.key))
    high = np.where(always, np.inf, np.where(np.isnan(low), np.nan, line.trusted(name)))
    before = np.searchsorted(line.x, fine, "right") - 1
    after = np.searchsorted(line.x, fine, "left")
    bottom, top = np.maximum(low[before], low[after]), np.minimum(high[before], high[after])
    joined = np.minimum(low[before], low[after]) > 0
    vertices = line.path(name, continuous=True)[0]
    # A break has no place of its own.
    gaps = np.isnan(vertices[:, 0])
    vertices[gaps, 0] = (np.roll(vertices[:, 0], 1) + np.roll(vertices[:, 0], -1))[gaps] / 2
    curve = np.interp(fine, *vertices.T)
    return (
        np.where(joined, np.interp(fine, line.x, low), bottom),
        np.where(np.isfinite(curve) & np.isfinite(top), curve, top),
    )


def draw_lower_edge(ax: Any, line: curves.Line, name: str, colour: Any) -> None:
    low = curves.on_grid(line.rows, lower_edge(line.rows, name), line.key)
    if (low > 0).any():
        look = {"ls": (0, (3, 1.5)), "marker": "o", "ms": 3.2, "mew": 0, "color": colour}
        ax.plot(line.x, np.where(low > 0, low, np.nan), label="unstable below this", **look)


def shade(ax: Any, lines: Sequence[curves.Line], name: str) -> None:
    """Shades what is stable on all of these lines. Call it once the limits are final."""
    results = lines[0].rows
    if "stability" not in results:
        return
    fine = np.union1d(np.linspace(lines[0].x[0], lines[0].x[-1], 1500), lines[0].x)
    lows, highs = zip(*(_edges(line, name, fine) for line in lines), strict=True)
    frame = ax.get_ylim()
    low, high = np.clip(np.max(lows, axis=0), *frame), np.clip(np.min(highs, axis=0), *frame)
    stable = low < high
    if not stable.any():
        return
    label = "not absolutely unstable" if results.task.startswith("absolute") else "stable"
    label += " to this mode" if "m" in results.parameters else ""
    label += " on every curve" if len(lines) > 1 else ""
    # The outline shows a point that has no stable neighbour.
    ax.fill_between(fine, low, high, stable, color=SHADE, lw=2, zorder=0, label=label)
    ax.set_ylim(frame)
