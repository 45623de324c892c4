"""Transient growth and the resolvent's gain, of any flow."""

import dataclasses

import numpy as np
from matplotlib.figure import Figure

from onset import curves, style, surfaces
from onset.figures import ANY, Options, figure
from onset.figures.table import is_sweep
from onset.results import Results

TASKS = ("transient-growth", "resolvent")

style.SYMBOLS["gain"] = "G"


def _label(results: Results) -> str:
    return "gain of amplitude" if results.task == "resolvent" else "gain of energy $G$"


def _is_plane(results: Results) -> bool:
    return len(results.axes) == 2 and min(map(len, results.axes.values())) > 1


@figure(
    ANY, *TASKS, name="map", when=_is_plane, default=lambda r: min(map(len, r.axes.values())) > 6
)
def gain_map(results: Results, options: Options) -> Figure:
    """Contours of the gain over two swept keys, with its highest point."""
    x = curves.abscissa(results, options.x, ("time", "omega"))
    (y,) = (key for key in results.axes if key != x)
    fig, (ax,) = style.panels()
    surfaces.draw_map(ax, results, x, y, options.y or "gain", not options.y)
    if results.ok.any() and not options.y:
        fig.axes[-1].set_ylabel(_label(results))
        top = results.rows(int(np.argmax(np.where(results.ok, results["gain"], -1))))
        label = f"highest computed: {top['gain'][0]:.4g}"
        look = {"color": "black", "mfc": "white", "ms": 9, "clip_on": False}
        ax.plot(top.given(x), top.given(y), "*", label=label, **look)
    style.title(fig, results)
    style.legend(fig)
    return fig


@figure(ANY, *TASKS, name="gain", when=is_sweep)
def gain(results: Results, options: Options) -> Figure:
    """The gain along the sweep, with the time and the k of a maximum."""
    x = curves.abscissa(results, options.x, ("time", "omega"))
    given = {*results.axes, *results.parameters}
    found = [name for name in ("time", "k") if name in results and name not in given]
    names = [options.y] if options.y else ["gain", *found]
    fig, axes = style.panels(len(names))
    for ax, name in zip(axes, names, strict=True):
        # The gain has no jump where another m takes over, but the place of its maximum has.
        columns = {k: v for k, v in results.columns.items() if k != "m" or name != "gain"}
        ends = curves.draw_sweep(ax, dataclasses.replace(results, columns=columns), x, name)
        if name == "gain":
            ax.set_ylabel(_label(results))
            gains = results["gain"][results.ok]
            if len(gains) and gains.max() > 100 * gains.min():
                ax.set_yscale("log")
            if results.task == "transient-growth":
                ax.axhline(1, color="0.5", lw=0.5, zorder=0)
        curves.label_ends(ax, ends)
    style.title(fig, results)
    style.legend(fig)
    return fig
