"""Curves along a sweep. No line crosses a point that is not `ok`, a missing one or a jump."""

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from onset import boundaries, style
from onset.results import Array, ResultError, Results, UnknownName

#: How the marks on curves look, by what the legend calls them.
MARKS: dict[str, dict[str, Any]] = {
    "change of mode": {"marker": "o", "mfc": "white", "mec": "black"},
    "change of pinch": {"marker": "D", "mfc": "black", "mec": "white", "ms": 5.5, "mew": 0.5},
    "fold": {"marker": "o", "color": "black", "ms": 4},
    "peak": {"marker": "*", "mfc": "white", "mec": "black", "ms": 9},
    "front": {"marker": "o", "mfc": "white", "mec": "black"},
    "unresolved": {"marker": "s", "mfc": "none", "mec": style.ACCENT},
    "failed": {"marker": "x", "color": style.ACCENT, "mew": 1.2},
    "no threshold": {"marker": "^", "mfc": "white", "mec": "0.35"},
    "always stable": {"marker": "^", "mfc": "white", "mec": "0.35"},
    "always unstable": {"marker": "v", "color": style.ACCENT, "ms": 6},
    "unstable below a window too": {"marker": "v", "mfc": "white", "mec": style.ACCENT},
}

#: The points that have no value, and where they go on a frame: none that is unsafe goes on top.
ON_THE_FRAME = {"failed": 0, "always unstable": 0, "no threshold": 1, "always stable": 1}


def kinds(results: Results) -> Array:
    """Each row's status as MARKS names it, with the two meanings of `no-threshold` apart."""
    kind = np.char.replace(results["status"], "-", " ").astype(object)
    none = kind == "no threshold"
    if results.task.endswith("threshold"):
        # A file with no column `stability` says it in the message.
        for words in ("unstable", "absolutely unstable"):
            kind[none & np.char.startswith(results["message"], words)] = "always unstable"
    for told in ("always-stable", "always-unstable") if "stability" in results else ():
        kind[none & (results["stability"] == told)] = told.replace("-", " ")
    return np.asarray(kind)


def mark(ax: Any, kind: str, *position: Any, **options: Any) -> None:
    if np.size(position[0]):
        ax.plot(*position, ls="", label=kind, zorder=4, **{**MARKS[kind], **options})


def abscissa(results: Results, chosen: str | None = None, prefer: Sequence[str] = ()) -> str:
    """The user's choice, else the first preferred key with a few values, else the longest sweep."""
    swept = {name: len(v) for name, v in results.axes.items() if v.dtype.kind != "U"}
    if chosen is not None:
        if chosen not in swept:
            raise UnknownName("swept key", chosen, swept)
        return chosen
    if not swept:
        raise ResultError(f"{results.path} sweeps no key, so there is no curve to draw")
    for name in prefer:
        if swept.get(name, 0) >= min(4, max(swept.values())):
            return name
    return max(reversed(swept), key=lambda name: (name != "m", swept[name]))


def families(results: Results, *along: str) -> list[tuple[dict[str, Any], Results]]:
    """Splits the rows by the values of all other swept keys, in increasing order of those."""
    others = [name for name in results.axes if name not in along]
    found = []
    for places in itertools.product(*(np.argsort(results.axes[name]) for name in others)):
        rows = results
        for name, place in zip(others, places, strict=True):
            rows = rows.at(name, place)
        if len(rows):
            found.append(({name: rows.parameters[name] for name in others}, rows))
    return found


def on_grid(results: Results, values: Array, *keys: str, empty: Any = np.nan) -> Array:
    """One value a row, laid out over the increasing values of these swept keys."""
    shape = [len(results.axes[key]) for key in keys]
    grid = np.full(shape, empty, dtype=object if isinstance(empty, str) else float)
    grid[tuple(np.argsort(np.argsort(results.axes[k]))[results.places[k]] for k in keys)] = values
    return grid


def jumps(x: Array, y: Array) -> Array:
    """For each interval, whether it is far steeper than those on both sides of it."""
    slope = np.abs(np.diff(y) / np.diff(x))
    if not np.isfinite(slope).any():
        return np.zeros(len(slope), dtype=bool)
    padded = np.pad(slope, 1, constant_values=np.nan)
    large = np.abs(np.diff(y)) > 0.05 * (np.nanmax(y) - np.nanmin(y))
    large &= np.abs(np.diff(y)) > 1e-3 * np.nanmax(np.abs(y))
    return np.asarray(large & (slope > 6 * np.maximum(padded[:-2], padded[2:])))


@dataclasses.dataclass
class Line:
    """The rows along one swept key, one a point, in increasing order of that key."""

    rows: Results
    key: str

    def __post_init__(self) -> None:
        self.x = np.sort(self.rows.axes[self.key]).astype(float)
        self.status = self.text("status")
        self.kind = on_grid(self.rows, kinds(self.rows), self.key, empty="")
        self.ok = self.status == "ok"
        both = self.ok[:-1] & self.ok[1:]
        #: For each interval, whether the mode or the pinch changes in it.
        self.new_mode = np.zeros_like(both)
        if "m" in self.rows and self.key != "m":
            m = np.nan_to_num(self.values("m"), nan=np.inf)
            self.new_mode = both & (m[:-1] != m[1:])
        self.new_mode[list(self.located(self.key))] = True
        self.new_pinch = np.zeros_like(both)
        if "handover_in" in self.rows:
            self.new_pinch = both & ~self.new_mode & (self.text("handover_in")[1:] == self.key)

    def text(self, name: str) -> Array:
        return on_grid(self.rows, self.rows[name], self.key, empty="")

    def values(self, name: str) -> Array:
        return on_grid(self.rows, self.rows.real(name), self.key)

    def trusted(self, name: str) -> Array:
        return np.where(self.ok, self.values(name), np.nan)

    def located(self, name: str) -> dict[int, Array]:
        """By interval, the file's boundaries in it, as `boundaries.located` gives them."""
        ends = np.searchsorted(self.x, self.rows.given(self.key))
        found = {}
        for end, rows in zip(ends, boundaries.located(self.rows, self.key, name), strict=True):
            if len(rows) and end > 0 and self.ok[end - 1]:
                found[int(end) - 1] = rows
        return found

    def corner(self, name: str, i: int) -> tuple[float, float] | None:
        """Where two modes or pinches meet in interval i, or None if the curve jumps there.

        The file may say. Otherwise it is where the two sides cross when extended, or the middle.
        """
        x, y = self.x, self.trusted(name)
        if self.new_pinch[i] and np.isfinite(at := self.values("handover_at")[i + 1]):
            if f"handover_{name}" in self.rows:
                return at, self.values(f"handover_{name}")[i + 1]
            return at, float(np.interp(at, x[i : i + 2], y[i : i + 2]))
        if jumps(x, y)[i]:
            return None
        slopes = np.diff(y) / np.diff(x)
        sides = np.pad(np.where(self.new_mode | self.new_pinch, np.nan, slopes), 1, "edge")
        left, chord, right = sides[i], slopes[i], sides[i + 2]
        if (left - chord) * (chord - right) > 0:
            step = (x[i + 1] - x[i]) * (chord - right) / (left - right)
            return x[i] + step, y[i] + left * step
        return (x[i] + x[i + 1]) / 2, (y[i] + y[i + 1]) / 2

    def path(self, name: str, continuous: bool) -> tuple[Array, dict[str, Array]]:
        """The vertices, with NaN at each break, and the places to mark.

        A `continuous` column only bends where the mode or the pinch changes; any other jumps.
        """
        x, y = self.x, self.trusted(name)
        vertices, jump = [(x[0], y[0])], jumps(x, y)
        marks: dict[str, list[tuple[float, float]]] = {"change of mode": [], "change of pinch": []}
        located = self.located(name)
        for i in range(len(x) - 1):
            if i in located:
                for at, before, after in located[i]:
                    if continuous:
                        between = np.interp(at, x[i : i + 2], y[i : i + 2])
                        vertices.append((at, between if np.isnan(before) else before))
                        marks["change of mode"].append(vertices[-1])
                    else:
                        vertices += [(at, before), (np.nan, np.nan), (at, after)]
            elif self.new_mode[i] or self.new_pinch[i]:
                corner = self.corner(name, i) if continuous else None
                vertices.append(corner or (np.nan, np.nan))
                ends = [(x[i], y[i]), (x[i + 1], y[i + 1])] if continuous else []
                kind = "change of mode" if self.new_mode[i] else "change of pinch"
                marks[kind] += [corner] if corner else ends
            elif jump[i] or self.key == "m":
                vertices.append((np.nan, np.nan))
            vertices.append((x[i + 1], y[i + 1]))
        return np.array(vertices), {k: np.reshape(v, (-1, 2)) for k, v in marks.items()}

    def draw(
        self, ax: Any, name: str, continuous: bool = False, marker: str = "o", **look: Any
    ) -> Array:
        """Draws a column with a dot at each computed point, and returns the vertices."""
        vertices, marks = self.path(name, continuous)
        (curve,) = ax.plot(*vertices.T, **look)
        joined = np.pad(np.isfinite(vertices[:, 1]), 1)
        alone = vertices[joined[1:-1] & ~joined[:-2] & ~joined[2:]]
        dots = {"ls": "", "marker": marker, "mew": 0, "color": curve.get_color()}
        ax.plot(*alone.T, ms=4, **dots)
        if len(self.x) <= 30:
            ax.plot(self.x, self.trusted(name), ms=3.2, **dots)
        for kind, places in marks.items():
            mark(ax, kind, *places.T)
        unresolved = self.status == "unresolved"
        mark(ax, "unresolved", self.x[unresolved], self.values(name)[unresolved])
        # A point with no value is marked on the frame.
        frame = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        for kind, height in ON_THE_FRAME.items():
            at = self.x[self.kind == kind]
            mark(ax, kind, at, np.full(len(at), height), **frame)
        for place in self.x[self.kind == "always unstable"] if continuous else ():
            ax.axvline(place, color=style.ACCENT, ls=":", lw=0.8, zorder=1)
        return vertices

    def label_modes(self, ax: Any, name: str, colour: Any, below: bool = True) -> None:
        """Writes m beside the middle of each stretch of one mode."""
        if not self.new_mode.any() or "m" not in self.rows:
            return
        m, y = self.trusted("m"), self.trusted(name)
        for stretch in np.split(np.arange(len(m)), np.flatnonzero(self.new_mode) + 1):
            if len(stretch := stretch[np.isfinite(m[stretch])]):
                middle = stretch[[(len(stretch) - 1) // 2, len(stretch) // 2]]
                ax.annotate(
                    ("$m$ = " if stretch[0] == 0 else "") + style.number(int(m[middle[0]])),
                    (self.x[middle].mean(), y[middle].mean()),
                    (4, -8) if below else (0, 8),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=7.5,
                    color=colour,
                )


def label_ends(ax: Any, ends: Sequence[tuple[Array, str, Any]]) -> None:
    """Names curves (vertices, text, colour) right of the frame, so that grey tells them apart.

    Call it once the limits are final. Labels that would overlap are moved apart.
    """
    ends = [(v[np.isfinite(v[:, 1])], text, colour) for v, text, colour in ends]
    ends = [end for end in ends if len(end[0]) and end[1]]
    room = 0.16 / (ax.get_position().height * ax.figure.get_size_inches()[1])
    ends = ends[:: max(1, int(np.ceil(len(ends) * room)))]
    ends.sort(key=lambda end: end[0][-1, 1])
    ax.get_ylim()  # Brings the automatic limits up to date.
    to_frame = ax.transScale + ax.transLimits
    heights = np.clip([to_frame.transform(end[0][-1])[1] for end in ends], 0, 1)
    for _ in range(200):
        push = np.maximum(0, room - np.diff(heights)) / 2
        heights = np.clip(heights + np.pad(push, (1, 0)) - np.pad(push, (0, 1)), 0.02, 1)
    for (vertices, text, colour), height in zip(ends, heights, strict=False):
        leader = {"arrowstyle": "-", "lw": 0.3, "color": "0.6", "shrinkA": 0, "relpos": (0, 0.5)}
        # A curve that ends early is named where it ends.
        end = to_frame.transform(vertices[-1])[0]
        place = {"xytext": (1.025 if end > 0.85 else end + 0.03, height), "arrowprops": leader}
        ax.annotate(
            text,
            vertices[-1],
            textcoords="axes fraction",
            va="center",
            size=8,
            color=colour,
            **place,
        )


def draw_sweep(
    ax: Any, results: Results, x: str, y: str, continuous: bool = False, **look: Any
) -> list[tuple[Array, str, Any]]:
    """A column against a swept key, one curve for each value of the others.

    Rows after a point's first are drawn as dots. Returns what `label_ends` takes.
    """
    members = families(results, x)
    ends = []
    looks = zip(style.colours(len(members)), itertools.cycle(style.MARKERS), strict=False)
    for (values, rows), (colour, marker) in zip(members, looks, strict=False):
        first = rows.rank == results.rank.min()
        vertices = Line(rows.rows(first), x).draw(
            ax, y, continuous, marker, **{"color": colour, **look}
        )
        later = rows.rows(~first & rows.ok)
        ax.plot(later.given(x), later.real(y), ".", color=colour, ms=4)
        ends.append((vertices, style.setting(values), colour))
    span = results.axes[x].astype(float)
    ax.update_datalim([(span.min(), 0), (span.max(), 0)], updatey=False)
    ax.autoscale_view()
    ax.set(xlabel=style.symbol(x), ylabel=style.symbol(y))
    if results.axes[x].dtype.kind == "i":
        ax.locator_params(axis="x", integer=True)
    return ends
