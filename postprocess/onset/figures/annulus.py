"""The annulus: base flows, loads and modes on the true cross-section, and their export."""

import string
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from onset import boundaries, curves, style
from onset.export import Grid, exporter
from onset.fields import field, resample
from onset.figures import ANY, Options, figure, has_array, table, thresholds
from onset.results import Array, ResultError, Results
from onset.section import Section

style.SYMBOLS.update(
    torque="T",
    force_x="F_x",
    force_y="F_y",
    flux=r"Q_\phi",
    friction_re=r"f\,Re_z",
    energy_plane=r"E_\perp",
    energy_axial="E_z",
    production_plane=r"P_\perp",
    production_axial="P_z",
    inner_diameter="D_i",
    outer_diameter="D_o",
    rotation_rate=r"\Omega",
    flow_rate="Q",
    density=r"\rho",
    wavelength=r"\lambda",
    frequency="f",
    torque_si="T",
    force_x_si="F_x",
    force_y_si="F_y",
    pressure_gradient=r"\mathrm{d}p/\mathrm{d}z",
)
style.UNITS.update(
    dict.fromkeys(["inner_diameter", "outer_diameter", "offset", "wavelength"], "m"),
    rotation_rate="rad/s",
    flow_rate="m$^3$/s",
    density="kg/m$^3$",
    viscosity="Pa s",
    frequency="Hz",
    torque_si="N m/m",
    force_x_si="N/m",
    force_y_si="N/m",
    pressure_gradient="Pa/m",
)
boundaries.DIMENSIONLESS.update(
    offset="e", flow_rate="re_z", rotation_rate="re_omega", rpm="re_omega"
)
thresholds.SPEED_UNITS["annulus"] = (lambda r: r["re_z"] / r["re_omega"], r"$c\,/\,\overline{W}$")
thresholds.ABSCISSAE.update(
    {
        ("annulus", "convective-threshold"): ("re_z", "e"),
        ("annulus", "absolute-threshold"): ("e", "re_z"),
        ("annulus", "growth"): ("re_z", "e"),
        ("annulus", "absolute-growth"): ("re_z", "e"),
    }
)

PANEL = (2.9, 2.45)
_THIN: dict[str, Any] = {"linewidths": 0.55, "linestyles": "-"}


def label_row(ax: Any, values: dict[str, Any], ok: bool) -> None:
    """Names a row of cross-sections, left of its first."""
    label = style.setting(values) + ("" if ok else " (unresolved)")
    ax.text(-0.03, 0.5, label, rotation=90, transform=ax.transAxes, ha="right", va="center")


def _streamlines(ax: Any, section: Section) -> None:
    psi = section["base/stream_function"]
    flux, size = psi[-1, 0], np.abs(psi).max()
    ax.contour(section.x, section.y, psi, _between(0, flux, 9), colors="black", **_THIN)
    # Closed eddies lie beyond the values on the walls.
    for wall, extreme in ((max(flux, 0), psi.max()), (min(flux, 0), psi.min())):
        if abs(extreme - wall) > 1e-4 * size:
            levels = np.append(_between(wall, extreme, 4), wall + 1e-3 * (extreme - wall))
            look = {**_THIN, "colors": style.ACCENT, "linestyles": "--"}
            ax.contour(section.x, section.y, psi, np.sort(levels), **look)
            ax.plot([], [], "--", color=style.ACCENT, lw=0.6, label="recirculation")
    section.walls(ax, "streamlines")


def _between(start: float, end: float, count: int) -> Array:
    levels: Array = np.unique(np.linspace(start, end, count + 2)[1:-1])
    return levels


@figure("annulus", ANY, name="flow", when=has_array("base"), default=False)
@figure(
    "annulus",
    "base-flow",
    name="flow",
    when=has_array("base"),
    default=lambda results: len(results) <= 4,
)
def base_flow(results: Results, options: Options) -> Figure:
    """The base flow's streamlines, vorticity and axial velocity, for up to four points."""
    points = results.with_array("base").points()[:4]
    columns = 3 if any(point["re_z"][0] for point in points) else 2
    fig, axes = style.panels(columns * len(points), columns, PANEL)
    for i, point in enumerate(points):
        section, row = Section(point.arrays()), axes[columns * i :]
        _streamlines(row[0], section)
        section.draw(row[1], section["base/vorticity"], "vorticity")
        if columns == 3:
            mean = point["re_z"][0] / point["re_omega"][0] or 1
            section.draw(row[2], section["base/u_z"] / mean, r"$W\,/\,\overline{W}$")
        label_row(row[0], {name: point.parameters[name] for name in results.axes}, point.ok[0])
    style.title(fig, results, "Base flow")
    style.legend(fig)
    return fig


@figure("annulus", "base-flow", name="loads", when=table.is_sweep)
def loads(results: Results, options: Options) -> Figure:
    """The force, torque, flux and friction factor along the sweep."""
    names = ["force_x", "force_y", "torque", "flux", "friction_re"]
    if "torque_si" in results:
        names = ["force_x_si", "force_y_si", "torque_si", "pressure_gradient"]
    return table.draw_columns(results, options, names)


@figure("annulus", "base-flow", name="walls", when=has_array("inner_wall"))
def walls(results: Results, options: Options) -> Figure:
    """The pressure and the shear stress round the inner cylinder."""
    points = results.with_array("inner_wall").points()
    fig, axes = style.panels(2)
    for ax, name in zip(axes, ("pressure", "shear"), strict=True):
        for i, (point, colour) in enumerate(zip(points, style.colours(len(points)), strict=True)):
            arrays = point.arrays()
            theta = np.degrees(arrays["inner_wall/theta"]) % 360
            order = np.argsort(theta)
            turns = np.concatenate([theta[order] + 360 * n for n in (-1, 0, 1)])
            label = style.setting({key: point.parameters[key] for key in results.axes})
            label += "" if point.ok[0] else " (unresolved)"
            look = {"color": colour, "ls": style.DASHES[i % 4], "label": label or None}
            ax.plot(turns, np.tile(arrays[f"inner_wall/{name}"][order], 3), **look)
        ax.set(
            xlim=(0, 360), xticks=range(0, 361, 90), xlabel=r"$\theta$ (degrees from the wide gap)"
        )
        ax.set_ylabel("pressure" if name == "pressure" else "shear stress")
    style.title(fig, results, "Inner wall")
    style.legend(fig)
    return fig


def draw_velocity(ax: Any, section: Section, folder: str, title: str) -> None:
    """Arrows of the real part of the velocity in the plane, evenly spread over the fluid."""
    spacing = min((section.radius + 1) / 13, 0.25)
    line = spacing * np.arange(-(count := int((section.radius + 1) / spacing)), count + 1)
    x, y = np.meshgrid(line + section.offset, line)
    u, v = (field("annulus", section.arrays, f"{folder}/u_{c}")(x, y).real for c in "xy")
    if (size := np.nanmax(np.hypot(u, v))) > 0:
        shown = np.hypot(u, v) > 0.03 * size
        look = {"scale": size / (1.7 * spacing), "scale_units": "xy", "width": 0.004}
        ax.quiver(x[shown], y[shown], u[shown], v[shown], pivot="middle", **look)
    section.walls(ax, title)


def _mid_gap(ax: Any, section: Section, folder: str) -> None:
    """The wave on the surface xi = 0, unrolled, without its growth along z."""
    k = section.arrays.attributes(f"{folder}/u_z")["k_r"]
    middle = len(section.xi) // 2
    theta = np.degrees(np.unwrap(np.arctan2(section.y[middle], section.x[middle])))
    z = np.linspace(0, 2 * np.pi / (abs(k) or 2 * np.pi), 61)
    values = (np.exp(1j * k * z)[:, None] * section[f"{folder}/u_z"][middle]).real
    levels = np.linspace(-1, 1, 10) * (np.abs(values).max() or 1)
    ax.contourf(theta, z, values, levels, cmap=style.DIVERGING)
    if values.any():
        ax.contour(theta, z, values, levels[1:-1], colors="0.15", linewidths=0.35)
    ax.set(xticks=range(0, 361, 90), xlabel=r"$\theta$ (degrees)", ylabel="$z$")
    ax.set_title(r"Re $\tilde w$ at mid-gap")


def wave_title(fig: Figure, row: Results, folder: str, text: str) -> None:
    """Names the parameters, k and omega of a row's stored wave."""
    wave = row.arrays().attributes(f"{folder}/u_z")
    names = [n for n in ("eta", "e", "mu", "re_omega", "re_z", "m", "time") if n in row]
    values: dict[str, Any] = {n: row.real(n)[0] for n in names if np.isfinite(row.real(n)[0])}
    values = {name: value for name, value in values.items() if name != "mu" or value}
    for name in ("k",) if row.task == "transient-growth" else ("k", "omega"):
        real, imag = (round(wave[f"{name}_{part}"], 4) + 0.0 for part in "ri")
        values[name] = f"${real:g}" + (rf"{imag:+g}\,\mathrm{{i}}$" if imag else "$")
    status = "" if row.ok[0] else f" ({row['status'][0]})"
    fig.suptitle(f"{text}{status}: {style.setting(values)}", wrap=True)


def first_with(results: Results, stem: str) -> tuple[Results, str]:
    """The first row that has its own folder STEM0, STEM1 and so on, and that folder."""
    for i in range(len(results)):
        if f"{stem}{results.rank[i]}/u_z" in results.arrays(i):
            return results.rows([i]), f"{stem}{results.rank[i]}"
    raise ResultError(f"no chosen row has a stored {stem}: run with --set task.fields=true")


@figure("annulus", ANY, name="mode", when=has_array("mode0"), default=False)
@figure(
    "annulus",
    *thresholds.TASKS,
    "spectrum",
    "spatial-spectrum",
    name="mode",
    when=has_array("mode0"),
    default=lambda results: len(results) == 1 and not results.parameters.get("sensitivity"),
)
def mode(results: Results, options: Options) -> Figure:
    """The first row's mode: its velocity, energy and production."""
    row, folder = first_with(results, "mode")
    section = Section(row.arrays())
    maps = {"energy": "energy $E$", "production_plane": r"production $P_\perp$"}
    if row["re_z"][0]:
        maps["production_axial"] = "production $P_z$"
    fig, axes = style.panels(3 + len(maps), 3, PANEL)
    draw_velocity(axes[0], section, folder, r"Re $\tilde{\mathbf{u}}_\perp$")
    axial = section[f"{folder}/u_z"]
    # In a steady mode w is a quarter wave behind the flow in the plane.
    part = "Re" if np.abs(axial.real).max() > 0.2 * np.abs(axial).max() else "Im"
    section.draw(axes[1], axial.real if part == "Re" else axial.imag, part + r" $\tilde w$")
    _mid_gap(axes[2], section, folder)
    for ax, (name, title) in zip(axes[3:], maps.items(), strict=True):
        section.draw(ax, section[f"{folder}/{name}"], title)
    wave_title(fig, row, folder, "Mode")
    return fig


@figure(
    "annulus",
    *thresholds.TASKS,
    name="energy",
    when=lambda r: table.is_sweep(r) and "energy_plane" in table.answers(r),
    default=False,
)
def energy(results: Results, options: Options) -> Figure:
    """The mode's energy budget along the sweep."""
    options = Options(x=curves.abscissa(results, options.x, ("re_z",)), y=options.y)
    names = ["energy_plane", "energy_axial", "production_plane", "production_axial"]
    return table.draw_columns(results, options, names)


@exporter("annulus")
def layout(row: Results) -> Grid:
    """The cross-section, or with a wave one wavelength of the annulus, at t = 0."""
    arrays = row.arrays()
    if "xi" not in arrays:
        raise ResultError(f"{row.path} holds no fields: run with --set task.fields=true")
    section = Section(arrays, max(33, len(arrays["xi"])), max(128, len(arrays["phi"])))
    folders: dict[str, list[str]] = {}
    for name in arrays:
        folder, _, leaf = name.rpartition("/")
        if folder in ("base", folder.rstrip(string.digits) + str(row.rank[0])):
            folders.setdefault(folder, []).append(leaf)
    waves = {f: arrays.attributes(f"{f}/u_z") for f in folders if f != "base"}
    k_r = max((abs(wave["k_r"]) for wave in waves.values()), default=0)
    z = (np.linspace(0, 2 * np.pi / k_r, 49) if k_r else np.zeros(1))[:, None, None]

    fields: dict[str, Array | list[Array]] = {}
    for folder, leaves in folders.items():
        stem = folder.rstrip(string.digits)
        k = complex(waves[folder]["k_r"], waves[folder]["k_i"]) if folder in waves else 0j
        for leaf in leaves:
            # With xi fastest, then phi, then z, the cells are right-handed.
            values = resample(arrays, f"{folder}/{leaf}", section.xi, section.phi).T
            if np.iscomplexobj(values):
                values = (values * np.exp(1j * k * z)).real
            elif leaf != "sensitivity":  # The adjoint falls along z as the mode rises.
                values = values * np.exp(-2 * k.imag * z)
            fields[f"{stem}_{leaf}"] = values
        fields[f"{stem}_velocity"] = [np.asarray(fields.pop(f"{stem}_u_{c}")) for c in "xyz"]
    return [section.x.T, section.y.T, z], fields
