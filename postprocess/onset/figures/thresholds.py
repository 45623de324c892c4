"""Critical curves and surfaces, and growth rates over the parameters, of any flow."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from onset import curves, style, surfaces, windows
from onset.figures import ANY, Options, figure
from onset.figures.table import is_sweep
from onset.results import Array, ResultError, Results

THRESHOLDS = ("convective-threshold", "absolute-threshold")
GROWTH = ("growth", "absolute-growth")
TASKS = THRESHOLDS + GROWTH

#: Columns that depend on the threshold alone, and so do not jump from mode to mode.
OF_THE_CONTROL = ("re_omega", "rpm", "torque_si", "pressure_gradient")
#: By flow, where the phase speed is customarily not in the flow's unit: that unit, and a symbol.
SPEED_UNITS: dict[str, tuple[Callable[[Results], Array], str]] = {}
#: By flow and task, the keys that are customarily along the abscissa.
ABSCISSAE: dict[tuple[str, str], tuple[str, ...]] = {}

style.SYMBOLS["phase_speed"] = "c"


def control(results: Results) -> str:
    """The column that the task is about: the critical parameter, or the growth rate."""
    if results.task in GROWTH:
        return "omega_i"
    return next((name for name in ("rotation_rate", "re_omega") if name in results), "re")


def _keys(results: Results) -> list[str]:
    return [n for n, v in results.axes.items() if n != "m" and v.dtype.kind != "U" and len(v) > 1]


def _abscissa(results: Results, options: Options) -> str:
    return curves.abscissa(results, options.x, ABSCISSAE.get((results.flow, results.task), ()))


def _with_phase_speed(results: Results) -> Results:
    unit: Any = SPEED_UNITS[results.flow][0](results) if results.flow in SPEED_UNITS else 1
    with np.errstate(all="ignore"):
        speed = results["omega_r"] / results["k_r"] / np.asarray(unit)
    speed[~np.isfinite(speed)] = np.nan
    return dataclasses.replace(results, columns={**results.columns, "phase_speed": speed})


def _lowest_of_modes(ax: Any, results: Results, x: str, name: str) -> None:
    """The envelope of the swept modes, where every one of them is settled."""
    sign = -1 if results.task in GROWTH else 1
    lines = [curves.Line(r.rows(r.rank == 0), x) for _, r in curves.families(results, x)]
    fine = np.union1d(np.linspace(lines[0].x[0], lines[0].x[-1], 1500), lines[0].x)
    heights = np.array([sign * np.interp(fine, *line.path(name, True)[0].T) for line in lines])
    for height, line in zip(heights, lines, strict=True):
        none = np.interp(fine, line.x, line.status == "no-threshold") == 1
        height[none] = np.inf
        height[np.interp(fine, line.x, line.kind == "always unstable") > 0] = -np.inf
    lowest = heights.min(axis=0)
    everywhere = lowest == -np.inf
    lowest[~np.isfinite(lowest) | (len(lines) < len(results.axes["m"]))] = np.nan
    label = "lowest of these modes" if sign > 0 else "highest of these modes"
    ax.plot(fine, sign * lowest, color="black", lw=2.2, label=label, zorder=3)
    changes = np.flatnonzero((np.diff(heights.argmin(axis=0)) != 0) & np.isfinite(np.diff(lowest)))
    curves.mark(ax, "change of mode", fine[changes], sign * lowest[changes])
    if results.task == "convective-threshold":
        bottom, top = ax.get_ylim()
        above = np.where(everywhere, bottom, lowest)
        ax.fill_between(fine, above, top, color="0.92", lw=0, zorder=0, label="unstable")
        ax.set_ylim(bottom, top)


def _draw_curves(ax: Any, results: Results, x: str, name: str) -> None:
    main = name == control(results)
    by_mode = set(results.axes) == {x, "m"} and x != "m"
    ends = curves.draw_sweep(
        ax, results, x, name, main or name in OF_THE_CONTROL, lw=0.8 if by_mode else 1.2
    )
    if main and by_mode:
        _lowest_of_modes(ax, results, x, name)
    members = curves.families(results, x)
    lines = [curves.Line(rows.rows(rows.rank == results.rank.min()), x) for _, rows in members]
    for i in {0, len(members) - 1} if main else {0}:
        lines[i].label_modes(ax, name, ends[i][2], below=main and i == 0)
    has_windows = main and results.task in THRESHOLDS
    for line, end in zip(lines, ends, strict=True) if has_windows else ():
        windows.draw_lower_edge(ax, line, name, end[2])
    if name == "omega_i":
        ax.axhline(0, color="0.5", lw=0.5, zorder=0)
    if name == "phase_speed" and results.flow in SPEED_UNITS:
        ax.set_ylabel(SPEED_UNITS[results.flow][1])
    ax.margins(y=0.08)
    if has_windows and "m" not in results.axes:
        windows.shade(ax, lines, name)
    curves.label_ends(ax, ends)


def _facets(
    files: list[Results], keys: list[str], draw: Callable[[Any, Results], None], solid: bool = False
) -> Figure:
    """One panel for each file, and each value of the swept keys other than these."""
    fixed, common = _alike(files)
    for file in files:
        if not set(keys) <= set(file.axes):
            raise ResultError(f"{file.path} does not sweep {' and '.join(keys)}")
    members = [
        ({k: v for k, v in {**own, **values}.items() if k not in common}, rows)
        for file, own in zip(files, fixed, strict=True)
        for values, rows in curves.families(_with_phase_speed(file), *keys)
    ]
    if len(members) > 12:
        raise ResultError(f"that makes {len(members)} panels: choose fewer with --select KEY=VALUE")
    fig, axes = style.panels(len(members), solid=range(len(members)) if solid else ())
    tasks = {file.task: file.task.replace("-", " ") for file in files}
    for ax, (values, rows) in zip(axes, members, strict=True):
        draw(ax, rows)
        task = tasks[rows.task] if len(tasks) > 1 else ""
        ax.set_title(", ".join(filter(None, [task, style.setting(values)])))
    heading = " and ".join(tasks.values()).capitalize()
    fig.suptitle(": ".join(filter(None, [heading, style.setting(common)])), wrap=True)
    style.legend(fig)
    return fig


def _plane(results: Results, options: Options) -> tuple[str, str]:
    x = _abscissa(results, options)
    return x, max((k for k in _keys(results) if k != x), key=lambda k: len(results.axes[k]))


def _is_surface(results: Results) -> bool:
    return len(_keys(results)) >= 2


@figure(
    ANY, *TASKS, name="map", when=_is_surface, default=lambda r: r.task in GROWTH, compares=True
)
def parameter_map(results: Results, options: Options) -> Figure:
    """Contours over two swept keys, with the region of each mode."""
    x, y = _plane(results, options)
    name = options.y or control(results)
    main = name == control(results)
    return _facets(
        [results, *options.others],
        [x, y],
        lambda ax, rows: surfaces.draw_map(ax, rows, x, y, name, main, name == "omega_i"),
    )


@figure(ANY, *TASKS, name="summary", when=lambda r: 0 < len(r.axes) <= 2 and bool(_keys(r)))
def summary(results: Results, options: Options) -> Figure:
    """The curves and their surface, with the wavenumber and the frequency or phase speed."""
    if options.y:
        return sweep(results, options)
    results = _with_phase_speed(results)
    x, main = _abscissa(results, options), control(results)
    names = [main, "k_r", "k_i", "omega_r"] if "k_i" in results else [main, "k_r", "phase_speed"]
    if main == "rotation_rate":
        names = [main, "wavelength", "frequency", "torque_si", "pressure_gradient"]
    if not np.nan_to_num(results[names[-1]]).any() and results.ok.any():
        names.pop()
    if _is_surface(results):
        names[1:1] = ["surface", "map"] if len(names) % 2 == 0 else ["surface"]
    fig, axes = style.panels(len(names), solid=[1] if "surface" in names else [])
    for ax, name in zip(axes, names, strict=True):
        if name == "surface":
            surfaces.draw_surface(ax, results, *_plane(results, options), main)
        elif name == "map":
            surfaces.draw_map(ax, results, *_plane(results, options), main, True)
        else:
            _draw_curves(ax, results, x, name)
    style.title(fig, results)
    style.legend(fig)
    return fig


def _alike(files: list[Results]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The fixed keys of each file, and those that all share."""
    first = files[0]
    for file in files:
        if file.flow != first.flow or file.task not in TASKS or control(file) != control(first):
            raise ResultError(
                f"{file.path} holds {file.flow} {file.task}, "
                f"which has no place beside {first.flow} {first.task}"
            )
    fixed = [style.fixed(file) for file in files]
    return fixed, {k: v for k, v in fixed[0].items() if all(f.get(k) == v for f in fixed)}


def _compare(files: list[Results], options: Options) -> Figure:
    first = files[0]
    fixed, common = _alike(files)
    lead = min(files, key=lambda file: file.task.startswith("absolute"))
    shared = [k for k in lead.axes if all(k in file.axes for file in files)]
    if not shared:
        raise ResultError("the files sweep no key in common")
    x = _abscissa(lead, options)
    x = x if x in shared or options.x else shared[0]
    name = options.y or control(first)
    members = [
        (i, {k: round(v, 12) for k, v in sorted({**fixed[i], **at}.items()) if k not in common}, r)
        for i, file in enumerate(files)
        for at, r in curves.families(_with_phase_speed(file), curves.abscissa(file, x))
    ]
    settings = sorted({tuple((k, v) for k, v in at.items() if k != "m") for _, at, _ in members})
    colours = dict(zip(settings, style.colours(len(settings)), strict=True))
    by_task = len({file.task for file in files}) == len(files)
    fig, (ax,) = style.panels(size=(5.6, 4.4))
    dashes = []
    for i, file in enumerate(files):
        absolute = file.task.startswith("absolute")
        dashes.append(style.DASHES[(0 if absolute else 2) if by_task else i % 4])
        own = style.setting({k: v for k, v in fixed[i].items() if k not in common})
        task = ", ".join(filter(None, [file.task.replace("-", " "), own]))
        label = task if by_task else own or file.path.stem
        ax.plot([], [], color="black", ls=dashes[i], label=label)
    ends: list[tuple[Array, str, Any]] = []
    for i, at, rows in members:
        colour = colours[tuple((k, v) for k, v in at.items() if k != "m")]
        line = curves.Line(rows.rows(rows.rank == 0), x)
        vertices = line.draw(ax, name, name == control(first), color=colour, ls=dashes[i])
        if name == control(first):
            windows.draw_lower_edge(ax, line, name, colour)
        swept = {k: v for k, v in at.items() if k != "m" and by_task or k in files[i].axes}
        # Files of one task share their colours, so the first one's labels serve all.
        if by_task or (style.setting(swept), colour) not in [end[1:] for end in ends]:
            ends.append((vertices, style.setting(swept), colour))
    ax.set(xlabel=style.symbol(x), ylabel=style.symbol(name))
    curves.label_ends(ax, ends)
    heading = "" if by_task else first.task.replace("-", " ").capitalize()
    fig.suptitle(": ".join(filter(None, [heading, style.setting(common)])), wrap=True)
    style.legend(fig)
    return fig


@figure(ANY, *TASKS, name="curves", when=is_sweep, compares=True)
def sweep(results: Results, options: Options) -> Figure:
    """One column along the sweep, of several files too: convective beside absolute."""
    if options.others:
        return _compare([results, *options.others], options)
    x = _abscissa(results, options)
    others = sorted(set(results.axes) - {x}, key=lambda k: (k != "m", len(results.axes[k]), k))
    return _facets(
        [results],
        [x, *others[-1:]],
        lambda ax, rows: _draw_curves(ax, rows, x, options.y or control(results)),
    )


@figure(ANY, *TASKS, name="surface", when=_is_surface, default=False, compares=True)
def surface(results: Results, options: Options) -> Figure:
    """The surface over two swept keys, in three dimensions."""
    x, y = _plane(results, options)
    name = options.y or control(results)
    if name != control(results):
        raise ResultError(f"{name} may jump from mode to mode: draw it with --figure map")
    return _facets(
        [results, *options.others],
        [x, y],
        lambda ax, r: surfaces.draw_surface(ax, r, x, y, name),
        True,
    )
