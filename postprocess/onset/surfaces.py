"""A column over two swept keys, as a map or in three dimensions. Only `ok` points are joined."""

from typing import Any, TypeAlias

import matplotlib
import numpy as np
from matplotlib import patheffects
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from onset import curves, style, windows
from onset.results import Array, Results

HALO = [patheffects.withStroke(linewidth=2, foreground="white")]

#: Where a border crosses a line of the sweep, with the labels m at the ends of that interval.
Crossing: TypeAlias = tuple[float, float, frozenset[float]]
#: By the interval and the line.
Crossings: TypeAlias = dict[tuple[int, int], list[Crossing]]


def _grid(results: Results, x: str, y: str, name: str) -> tuple[Array, Array, Array]:
    values = curves.on_grid(results, np.where(results.ok, results.real(name), np.nan), y, x)
    return np.sort(results.axes[x]).astype(float), np.sort(results.axes[y]).astype(float), values


def _edges(centres: Array) -> Array:
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])


def _crossings(results: Results, along: str, other: str) -> tuple[Crossings, bool]:
    """The changes of mode on the lines along a key, and whether the file has located any."""
    found: Crossings = {}
    any_located = False
    for setting, rows in curves.families(results, along):
        line = curves.Line(rows, along)
        located = line.located(along)
        any_located |= bool(located)
        m = line.values("m") if "m" in rows else np.zeros(len(line.x))
        j = int(np.searchsorted(np.sort(results.axes[other]), setting[other]))
        for i in np.flatnonzero(line.new_mode):
            places = located[i][:, 0] if i in located else line.x[i : i + 2].mean(keepdims=True)
            modes = frozenset(m[i : i + 2])
            found[int(i), j] = [(float(at), float(setting[other]), modes) for at in places]
    return found, any_located


def _join(sides: list[list[Crossing]]) -> list[Any]:
    """The segments in one cell, from the crossings of its four sides in their order round it."""
    crossed = [side for side in sides if side]
    if len(crossed) == 2 and len(crossed[0]) == len(crossed[1]):
        return [[a[:2], b[:2]] for a, b in zip(crossed[0], crossed[1][::-1], strict=True)]
    points = [crossing for side in crossed for crossing in side]
    segments, rest = [], []
    for modes in {crossing[2] for crossing in points}:
        same = [crossing[:2] for crossing in points if crossing[2] == modes]
        if len(same) == 2:
            segments.append(same)
        else:
            rest += same
    # Three modes meet somewhere in the cell.
    return segments + [[point, tuple(np.mean(rest, axis=0))] for point in rest if len(rest) > 1]


def _located_borders(results: Results, x: str, y: str) -> tuple[list[Any], Array] | None:
    """Segments through the file's boundaries, and the crossings; None if it has no boundary."""
    (across, in_x), (up, in_y) = _crossings(results, x, y), _crossings(results, y, x)
    if not in_x and not in_y:
        return None
    up = {(i, j): [(b, a, modes) for a, b, modes in side] for (j, i), side in up.items()}
    segments = []
    for i, j in np.ndindex(len(results.axes[x]) - 1, len(results.axes[y]) - 1):
        top, left = across.get((i, j + 1), []), up.get((i, j), [])
        segments += _join([across.get((i, j), []), up.get((i + 1, j), []), top[::-1], left[::-1]])
    points = [crossing[:2] for side in (*across.values(), *up.values()) for crossing in side]
    return segments, np.array(points)


def _mode_regions(ax: Any, results: Results, x: str, y: str) -> None:
    """The borders between modes, and each m at the heart of its region.

    They pass through the file's boundaries, or with none midway between points of different m.
    """
    xs, ys, m = _grid(results, x, y, "m" if "m" in results else "error")
    if "m" not in results:
        m[:] = np.nan
    xe, ye = _edges(xs), _edges(ys)
    if located := _located_borders(results, x, y):
        borders = located[0]
        curves.mark(ax, "change of mode", *located[1].T, ms=2.5, mew=0.5)
    else:
        across, up = (np.argwhere(np.abs(np.diff(m, axis=axis)) > 0) for axis in (1, 0))
        borders = [[(xe[i + 1], ye[j]), (xe[i + 1], ye[j + 1])] for j, i in across]
        borders += [[(xe[i], ye[j + 1]), (xe[i + 1], ye[j + 1])] for j, i in up]
    if not borders:
        return
    ax.add_collection(LineCollection(borders, colors="white", linewidths=2, capstyle="projecting"))
    ax.add_collection(LineCollection(borders, colors="black", linewidths=0.7, linestyles=":"))
    ax.plot([], [], ":", color="black", lw=0.9, label="border between modes $m$")
    for label in np.unique(m[np.isfinite(m)]):
        cells = np.argwhere(m == label)
        j, i = cells[np.argmin((((cells - cells.mean(axis=0)) / m.shape) ** 2).sum(axis=1))]
        centre = xe[i : i + 2].mean(), ye[j : j + 2].mean()
        ax.text(*centre, style.number(int(label)), ha="center", va="center", path_effects=HALO)


def draw_map(
    ax: Any, results: Results, x: str, y: str, name: str, continuous: bool, neutral: bool = False
) -> None:
    """Contours of a `continuous` column, or one cell a point. `neutral` adds the contour 0."""
    results = results.rows(results.rank == 0)
    xs, ys, values = _grid(results, x, y, name)
    ax.set(xlabel=style.symbol(x), ylabel=style.symbol(y), xlim=xs[[0, -1]], ylim=ys[[0, -1]])
    if np.isfinite(values).any():
        low, high = np.nanmin(values), np.nanmax(values)
        levels = np.asarray(MaxNLocator(12).tick_values(low, high))
        look: dict[str, Any] = {"cmap": style.SEQUENTIAL, "norm": Normalize(*levels[[0, -1]])}
        if continuous and low < high:
            # A lone point has no contours, so it gets a dot of its colour.
            ax.scatter(*np.meshgrid(xs, ys), 14, values, linewidths=0, **look)
            shown = ax.contourf(xs, ys, values, levels, corner_mask=False, **look)
            thin = {"colors": "0.4", "linewidths": 0.25, "linestyles": "-"}
            ax.contour(xs, ys, values, levels, corner_mask=False, **thin)
        else:
            shown = ax.pcolormesh(_edges(xs), _edges(ys), values, rasterized=True, **look)
        ax.figure.colorbar(shown, ax=ax, label=style.symbol(name))
        if neutral and low < 0 < high:
            ax.contour(xs, ys, values, [0], colors=style.ACCENT, linewidths=1.8, corner_mask=False)
            ax.plot([], [], color=style.ACCENT, lw=1.8, label="neutral")
    if "m" not in (x, y):
        _mode_regions(ax, results, x, y)
    kinds = curves.kinds(results)
    kinds[windows.lower_edge(results, "stable_from") > 0] = "unstable below a window too"
    for kind in ("unresolved", *curves.ON_THE_FRAME, "unstable below a window too"):
        rows = results.rows(kinds == kind)
        curves.mark(ax, kind, rows.given(x), rows.given(y), clip_on=False)
    # Left blank, these would look like the points that are always stable.
    for j, i in np.argwhere(curves.on_grid(results, kinds, y, x, empty="") == "always unstable"):
        look = {"facecolor": "none", "edgecolor": style.ACCENT, "hatch": "////", "lw": 0}
        ax.fill_between(_edges(xs)[i : i + 2], *_edges(ys)[j : j + 2], **look)
    if "handover_in" in results:
        rows = results.rows(np.isin(results["handover_in"], [x, y]) & results.ok)
        at = rows.real("handover_at")
        place = [
            np.where((rows["handover_in"] == key) & np.isfinite(at), at, rows.given(key))
            for key in (x, y)
        ]
        curves.mark(ax, "change of pinch", *place)


def draw_surface(ax: Any, results: Results, x: str, y: str, name: str) -> None:
    """A continuous column on three-dimensional axes, with the changes of mode and pinch."""
    results = results.rows(results.rank == 0)
    xs, ys, values = _grid(results, x, y, name)
    ax.computed_zorder = False
    jump = np.zeros((len(ys) - 1, len(xs) - 1), dtype=bool)
    for along, other in ((x, y), (y, x)):
        for setting, rows in curves.families(results, along):
            line = curves.Line(rows, along)
            vertices, marks = line.path(name, continuous=True)
            drawn = [(vertices, "")] + [(places, kind) for kind, places in marks.items()]
            for points, kind in drawn:
                place = {along: points[:, 0], other: np.full(len(points), setting[other])}
                if not kind:
                    ax.plot(place[x], place[y], points[:, 1], color="0.25", lw=0.4, zorder=2)
                elif along == x or kind == "change of pinch":
                    curves.mark(ax, kind, place[x], place[y], points[:, 1], ms=3.5)
            j = int(np.searchsorted(ys if along == x else xs, setting[other]))
            cells = (jump if along == x else jump.T)[max(j - 1, 0) : j + 1]
            cells |= curves.jumps(line.x, line.trusted(name))
    corners = [(0, 0), (0, 1), (1, 1), (1, 0)]
    faces = np.array(
        [
            [(xs[i + b], ys[j + a], values[j + a, i + b]) for a, b in corners]
            for j, i in np.argwhere(~jump)
        ]
    ).reshape(-1, 4, 3)
    faces = faces[np.isfinite(faces).all(axis=(1, 2))]
    if len(faces):
        from mpl_toolkits.mplot3d.art3d import Poly3DCollection

        height = Normalize(np.nanmin(values), np.nanmax(values))(faces[:, :, 2].mean(axis=1))
        shades = matplotlib.colormaps[style.SEQUENTIAL](0.08 + 0.62 * height)
        ax.add_collection3d(Poly3DCollection(faces, facecolors=shades, linewidths=0, zorder=1))
    low = curves.on_grid(results, windows.lower_edge(results, name), y, x)
    under = low > 0
    lattice = [place[under] for place in np.meshgrid(xs, ys)]
    curves.mark(ax, "unstable below a window too", *lattice, low[under])
    floor, ceiling = ax.get_zlim()
    unstable = results.rows(curves.kinds(results) == "always unstable")
    feet = unstable.given(x), unstable.given(y), [floor] * len(unstable)
    curves.mark(ax, "always unstable", *feet)
    for a, b, _ in zip(*feet, strict=True):
        ax.plot([a, a], [b, b], [floor, ceiling], ":", color=style.ACCENT, lw=0.8)
    if len(unstable):
        ax.set_zlim(floor, ceiling)
    # Look from the lowest corner, so that the surface rises away from the eye.
    rises = [np.nansum(np.diff(values, axis=axis)) >= 0 for axis in (1, 0)]
    ax.view_init(24, [[55, -55], [125, -125]][int(rises[0])][int(rises[1])])
    ax.set(xlabel=style.symbol(x), ylabel=style.symbol(y), xlim=xs[[0, -1]], ylim=ys[[0, -1]])
    ax.zaxis.set_rotate_label(False)
    ax.set_zlabel(style.symbol(name), rotation=90)
    ax.set_box_aspect((4, 4, 2.8), zoom=0.95)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.set_tick_params(pad=-2, labelsize=8)
        axis.labelpad = -4
        axis.pane.set_visible(False)
        axis.gridlines.set_alpha(0.3)
