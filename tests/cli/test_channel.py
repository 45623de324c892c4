"""The channel against an independent solver, closed forms, and its own conservation of energy."""

import csv
import itertools
import json
import math

import h5py
import numpy as np
import pytest
from harness import ROOT, onset, run_case
from orr_sommerfeld import nearest_wave

WALL = ("re", "mass", "damping", "rigidity", "spring")
G1 = dict(re=300, mass=2, damping=0.1, rigidity=1, spring=1, length=8, panel_length=4)
SET_D = dict(re=500, mass=1, damping=0.05, rigidity=0.1, spring=0.2)
SMALL = dict(re=100, mass=1, damping=0.02, rigidity=0.3, spring=0.2, length=4, panel_length=2)


def case(kind, flow, grid=None, **task):
    tables = {"flow": {"kind": "channel", **flow}, "task": {"kind": kind, **task}, "grid": grid}
    return "".join(
        f"[{name}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        for name, keys in tables.items()
        if keys
    )


@pytest.fixture
def run(tmp_path):
    names = (f"result{i}" for i in itertools.count())

    def rows(*arguments, ranks=1, **task):
        return run_case(tmp_path, case(*arguments, **task), name=next(names), ranks=ranks)

    return rows


def references(name, *keys):
    lines = (ROOT / "tests/flows/channel/data" / name).read_text().splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    groups = itertools.groupby(rows, lambda row: "-".join(row[key] for key in keys))
    return [pytest.param(list(group), id=label) for label, group in groups]


def numbers(row, *keys):
    return {key: float(row[key]) for key in keys if row[key]}


def value(row, name="omega"):
    return complex(float(row[f"{name}_r"]), float(row[f"{name}_i"]))


@pytest.mark.parametrize("expected", references("waves.csv", "set", "compliant_walls"))
def test_waves_match_the_reference(run, expected):
    flow = numbers(expected[0], *WALL, "compliant_walls")
    rows = run("spectrum", flow, {"tolerance": 1e-9}, k=1, count=len(expected))
    for row, reference in zip(rows, expected, strict=True):
        assert abs(value(row, "c") - value(reference, "c")) < 2e-10
        # The Tollmien-Schlichting wave of these sets is the slow one.
        if row["re"] == 10000:
            assert row["family"] == ("tollmien-schlichting" if row["c_r"] < 0.3 else "flutter")


def test_critical_points_of_rigid_and_compliant_walls(run):
    # Orszag's is 5772.22; the further digits, and the second point, are the reference solver's.
    (rigid,) = run("convective-threshold", {})
    assert (rigid["re"], rigid["k_r"]) == pytest.approx((5772.221816, 1.0205475), rel=1e-6)
    walls = dict(mass=2, rigidity=2.4e8, spring=6e7, wall_units="viscous", compliant_walls=2)
    (soft,) = run("convective-threshold", walls)
    assert (soft["re"], soft["k_r"]) == pytest.approx((5845.31679, 1.0072135), rel=1e-6)
    assert soft["family"] == "tollmien-schlichting"


def test_a_threshold_of_infinitely_long_waves(run):
    wall = dict(mass=0.1, damping=200, rigidity=1e5, spring=1e3, wall_units="viscous")
    (row,) = run("convective-threshold", wall)
    # Lubrication theory: the flux changes by twice the displacement.
    assert (row["k_r"], row["group_velocity"]) == pytest.approx((0, 2), abs=1e-6)
    either_side = {**wall, "re": [0.995 * row["re"], 1.005 * row["re"]]}
    below, above = run("spectrum", either_side, {"tolerance": 1e-10}, k=1e-3, count=1)
    assert below["omega_i"] < 0 < above["omega_i"]


def test_a_spatial_mode_is_a_temporal_one_at_its_wavenumber(run):
    wall = dict(re=500, mass=1, damping=0.05, rigidity=1, spring=1)
    for row in run("spatial-spectrum", wall, omega=0.6, count=2):
        (mode,) = run("spectrum", wall, k=row["k_r"], k_i=row["k_i"], shift_r=0.6, count=1)
        assert abs(value(mode) - 0.6) < 1e-5


def test_twin_spatial_modes_have_a_direction(run):
    rows = run("spatial-spectrum", dict(re=1e4), omega=0.2375, count=3)
    assert [row["direction"] for row in rows] == ["downstream"] * 3
    assert {row["symmetry"] for row in rows[1:]} == {"sinuous", "varicose"}
    assert all(abs(nearest_wave(value(row, "k"), 0.2375, 1e4) - 0.2375) < 1e-6 for row in rows)


def test_spatial_modes_include_short_waves(run):
    rows = run("spatial-spectrum", {**SET_D, "rigidity": 1e-3}, omega=4, count=2)
    # In a vacuum B k^4 + K = m omega^2.
    assert sorted(row["k_r"] for row in rows) == pytest.approx([-11.2, 11.2], rel=0.05)
    assert all((row["direction"] == "upstream") == (row["k_r"] < 0) for row in rows)
    # The centre of the flow carries the least damped wave between rigid walls.
    (row,) = run("spatial-spectrum", dict(re=1000), omega=10, count=1)
    assert row["k_r"] == pytest.approx(10, rel=0.05)


def assert_saddle(row, flow):
    """By collocation, the wave is stationary in k for an observer on the row's ray."""
    k, omega, velocity = value(row, "k"), value(row), row.get("velocity", 0)
    steps = (-1e-3 * k, 0, 1e-3 * k)
    before, at, after = (nearest_wave(k + h, omega + velocity * h, **flow) for h in steps)
    assert row["pinch"] and at == pytest.approx(omega, rel=1e-5)
    assert (after - before) / (2e-3 * k) == pytest.approx(velocity, abs=1e-3)


def test_rigid_walls_are_convectively_unstable(run):
    (row,) = run("absolute-growth", dict(re=1e4))
    assert_saddle(row, dict(re=1e4))
    assert row["omega_i"] < 0
    (saddle,) = run("saddles", dict(re=1e4), nodes=4)
    assert value(saddle, "k") == pytest.approx(value(row, "k"), rel=1e-5)


@pytest.mark.parametrize(("mass", "spring"), [(0, 0.6), (2, 1)])
def test_the_pinch_of_long_waves_depends_on_k_re_alone(run, mass, spring):
    wall = dict(mass=mass, damping=0.1, rigidity=2.4, spring=spring)
    low, high = run("absolute-growth", {**wall, "re": [300, 1e4]})
    assert_saddle(low, {**wall, "re": 300})
    assert 1e4 * high["omega_i"] == pytest.approx(300 * low["omega_i"], rel=1e-3)


def test_a_pinch_may_be_that_of_swaying_walls(run):
    flow = dict(re=100, mass=2, rigidity=2.4, spring=3, compliant_walls=2)
    (row,) = run("absolute-growth", flow)
    assert_saddle(row, flow)
    # It is higher than the pinch of the long waves that change the volume, near -1 / Re.
    assert row["symmetry"] == "sinuous" and row["omega_i"] > -0.008


def test_the_absolute_threshold_of_flutter(run):
    wall = dict(mass=1, damping=25, rigidity=2.5e4, spring=5e4, wall_units="viscous")
    (row,) = run("absolute-threshold", wall)
    re = row["re"]
    flow = dict(re=re, mass=1, damping=25 / re, rigidity=2.5e4 / re**2, spring=5e4 / re**2)
    assert_saddle({**row, "omega_i": 0}, flow)
    (always,) = run("absolute-threshold", {key: SET_D[key] for key in WALL[1:]})
    assert always["message"].startswith("absolutely unstable at")


def test_few_rays_find_both_fronts_of_flutter(tmp_path):
    flow = {**SET_D, "spring": 0.5}
    # The first packet is that of flutter. The second, of long waves, need not be verified.
    rays = run_case(tmp_path, case("impulse-response", flow, rays=1), expect=None)
    rows = {row["ray"]: row for row in reversed(rays)}
    speeds = [rows[ray]["velocity"] for ray in ("trailing-front", "peak", "leading-front")]
    assert speeds == sorted(speeds)
    assert_saddle(rows["leading-front"], flow)


def test_the_fluid_threshold_passes_over_growing_waves_of_the_wall(run):
    wall = dict(mass=2, damping=0.01, rigidity=2.4, spring=0.6)
    (row,) = run("convective-threshold", wall, modes="fluid")
    omega = nearest_wave(row["k_r"], row["omega_r"], row["re"], **wall)
    assert abs(omega - row["omega_r"]) < 1e-6
    assert row["family"] == "tollmien-schlichting" and row["re"] == pytest.approx(5772, rel=0.05)
    (long_wave,) = run("growth", {**wall, "re": 2000}, modes="wall")
    assert long_wave["omega_i"] > 0 and long_wave["c_r"] > 1


def test_short_waves_of_a_limp_wall_are_found_or_named(run):
    wall = dict(re=50, mass=1, spring=3, rigidity=2e-7)
    (fastest,) = run("growth", wall)
    (short,) = run("spectrum", wall, k=30, count=1)
    assert 0 < short["omega_i"] <= fastest["omega_i"] and fastest["k_r"] > 10
    (row,) = run("growth", dict(re=1000, mass=2, damping=0.02, spring=1, rigidity=1e-7))
    assert "k above 50" in row["message"]


def test_a_gain_is_in_the_energy_of_fluid_and_wall(run, tmp_path):
    wall = dict(re=500, mass=2, rigidity=2.4, spring=0.6)
    (row,) = run("transient-growth", wall, k=1.5, time=5, fields=True)
    with h5py.File(tmp_path / "result0.h5") as f:
        arrays = f["arrays/0"]

        def energy(folder):
            u, v, eta = (
                np.abs(arrays[folder][name][:]) ** 2 for name in ("u", "v", "displacement")
            )
            density, y = u + v, arrays["y"][:]
            fluid = np.sum(np.diff(y) * (density[1:] + density[:-1]) / 2)
            return fluid + 2 * v[0] + (2.4 * 1.5**4 + 0.6) * eta[0]

        assert energy("final0") / energy("initial0") == pytest.approx(row["gain"], rel=2e-3)


@pytest.mark.parametrize("expected", references("panels.csv", "set"))
def test_panels_match_the_reference(run, expected):
    flow = {**numbers(expected[0], *WALL, "length", "panel_length"), "ends": "periodic"}
    uniform = int(2 / math.pi * math.sqrt(-float(expected[-1]["omega_i"]) * flow["re"]))
    rows = run("spectrum", flow, count=5 + uniform)
    assert [row["omega_i"] for row in rows if row["family"] == "uniform"] == pytest.approx(
        [-((n * math.pi / 2) ** 2) / flow["re"] for n in range(1, uniform + 1)]
    )
    coupled = [row for row in rows if row["family"] != "uniform"]
    for row, reference in zip(coupled, expected, strict=True):
        miss = abs(value(row) - value(reference))
        assert miss < min(1e-5, row["error"] * abs(value(row)) + 1e-7)


def test_a_stiff_panel_tends_to_the_rigid_wall(run):
    flow = dict(re=1e4, mass=1, damping=1, length=2 * math.pi, panel_length=math.pi)
    flow.update(ends="periodic", rigidity=100, spring=100)
    (row,) = run("spectrum", flow, dict(normal=56, panel_elements=3, rigid_elements=4), count=1)
    assert abs(value(row) - (0.23752648882 + 0.00373967062j)) == pytest.approx(1.09e-6, rel=0.02)


@pytest.mark.parametrize(
    ("ends", "edges", "roots"),
    [
        # A periodic channel keeps its volume, so sin(pi x) and sin(3 pi x) are no modes.
        ("periodic", "hinged", [2 * math.pi, 9.18153772, 4 * math.pi, 15.57091846]),
        # Those that pump no fluid through an open channel are the least damped.
        ("open", "hinged", [2 * math.pi, 4 * math.pi]),
        # Roots of cos x cosh x = 1.
        ("open", "clamped", [7.85320462, 14.13716549]),
    ],
)
def test_a_heavy_panel_swings_as_in_a_vacuum(run, ends, edges, roots):
    flow = {**G1, "mass": 1e6, "damping": 0, "rigidity": 1e6, "spring": 1e6}
    grid = dict(normal=16, panel_elements=5, rigid_elements=2)
    rows = run("spectrum", {**flow, "ends": ends, "edges": edges}, grid, count=len(roots))
    expected = [math.sqrt((root / 4) ** 4 + 1) for root in roots]
    assert sorted(row["omega_r"] for row in rows) == pytest.approx(expected, rel=1e-5)
    assert {row["family"] for row in rows} == {"flutter"}


def test_open_ends_converge_and_close_the_energy_budget(run):
    flow = {**SMALL, "ends": "open"}
    grids = [
        dict(normal=n, panel_elements=e, rigid_elements=e) for n, e in ((12, 3), (19, 5), (26, 7))
    ]
    coarse, middle, fine = (run("spectrum", flow, grid, count=1)[0] for grid in grids)
    misses = [abs(value(row) - value(fine)) / abs(value(fine)) for row in (coarse, middle)]
    assert misses[1] < min(1e-6, 0.2 * misses[0])
    assert misses[0] < coarse["error"] and misses[1] < middle["error"]
    terms = ("production", "wall_work", "dissipation", "wall_damping", "outflow")
    assert all(abs(fine[term]) > 1e-5 for term in terms)
    assert sum(fine[term] for term in terms) == pytest.approx(fine["omega_i"], abs=1e-6)
    (shared,) = run("spectrum", flow, grids[0], count=1, ranks=3)
    assert abs(value(shared) - value(coarse)) < 1e-10


@pytest.mark.parametrize("initial", ["vorticity", "deflection"])
def test_the_response_tends_to_the_leading_mode(run, initial):
    flow = {**SMALL, "ends": "open", "re": 50, "mass": 0.1, "damping": 0, "rigidity": 0.01}
    (mode,) = run("spectrum", flow, count=1)
    assert mode["family"] == "divergence"
    task = dict(initial=initial, duration=50, samples=10, spot_radius=0.5, spot_x=1.5)
    rows = run("response", flow, **task)
    assert rows[0]["energy"] == pytest.approx(1)
    growth = math.exp(mode["omega_i"] * 5)
    assert rows[-1]["displacement"] / rows[-2]["displacement"] == pytest.approx(growth, rel=2e-3)
    assert rows[-1]["energy"] / rows[-2]["energy"] == pytest.approx(growth**2, rel=2e-3)
    assert max(abs(row["imbalance"]) for row in rows[1:]) < 1e-3


def test_the_budget_accounts_for_the_energy_in_time(run):
    rows = run("response", {**SMALL, "ends": "open"}, duration=2, samples=40, spot_radius=0.3)
    terms = ("production", "wall_work", "dissipation", "wall_damping", "outflow")
    gain = [2 * row["energy"] * sum(row[term] for term in terms) for row in rows]
    simpson = 0.05 / 3 * sum(gain[i] + 4 * gain[i + 1] + gain[i + 2] for i in range(0, 40, 2))
    assert rows[-1]["energy"] - 1 == pytest.approx(simpson, rel=1e-3)


def test_the_onset_is_the_same_from_either_side(run):
    flow = dict(re=400, mass=1, damping=0.02, rigidity=0.02, length=5, panel_length=4)
    flow["ends"] = "periodic"
    (down,) = run("global-threshold", {**flow, "spring": 1.5}, parameter="spring", to=0)
    (up,) = run("global-threshold", {**flow, "spring": 0.8 * down["spring"]}, parameter="spring")
    assert up["critical"] == pytest.approx(down["critical"], rel=2e-5)
    assert up["unstable_side"] == down["unstable_side"] == "below"
    springs = [0.999 * down["spring"], 1.001 * down["spring"]]
    soft, stiff = run("spectrum", {**flow, "spring": springs}, count=1)
    assert soft["omega_i"] > 0 > stiff["omega_i"]
    assert soft["omega_r"] == pytest.approx(down["omega_r"], rel=1e-3)


def test_the_onset_of_divergence_is_static(run):
    flow = dict(re=100, rigidity=0.05, length=3, panel_length=2, ends="open", mass=1)
    light, heavy = run("global-threshold", {**flow, "damping": [2, 10]}, parameter="rigidity")
    assert light["family"] == heavy["family"] == "divergence" and light["omega_r"] == 0
    assert light["critical"] == pytest.approx(heavy["critical"], rel=1e-6)


def test_onsets_in_other_parameters_are_one_point(run):
    flow = dict(re=400, mass=1, damping=0.02, rigidity=0.02, spring=0.4, length=5, panel_length=4)
    flow["ends"] = "periodic"
    (by_mass,) = run("global-threshold", flow, parameter="mass")
    # The plate's equation has only K - m omega^2, so a spring can stand in for the mass.
    flow["spring"] += (1 - by_mass["critical"]) * by_mass["omega_r"] ** 2
    for parameter in ("re", "panel_length"):
        start = {**flow, parameter: 0.98 * flow[parameter]}
        (row,) = run("global-threshold", start, parameter=parameter, to=1.02 * flow[parameter])
        assert row["critical"] == pytest.approx(flow[parameter], rel=1e-4)


def test_a_periodic_rigid_channel_has_orszags_threshold(run):
    flow = dict(re=5000, length=2 * math.pi / 1.0205475, ends="periodic")
    (row,) = run("global-threshold", flow)
    assert row["critical"] == pytest.approx(5772.221816, rel=1e-5)


# 1 - y^2 + 0.2 (y - y^3), which is lopsided, so that a table read upside down would show.
POINTS = [(y / 10, round((1 - (y / 10) ** 2) * (1 + 0.02 * y), 6)) for y in range(-10, 11)]
TABLE = "y,U\n" + "".join(f"{y},{u}\n" for y, u in POINTS)
WITH_TABLE = dict(re=500, mass=1, rigidity=0.1, spring=0.2, profile="table.csv")


def test_tables_as_people_save_them(run, tmp_path):
    european = TABLE.replace(",", ";").replace(".", ",")
    descending = "y;U\r\n" + "\r\n".join(european.splitlines()[:0:-1])
    tables = [
        TABLE.encode(),
        ("Run 3, 12.5 mm\r\n\r\n" + descending).encode("utf-16"),
        ("\ufeff" + european.replace(";", "\t")).encode(),
        ("n,U (m/s),y/h\n" + "".join(f'0,"{u}",{y:e}\n' for y, u in POINTS)).encode(),
        ("# y U\n" + "".join(f"  {y:8.2f}  {u:.6f}\n" for y, u in POINTS)).encode(),
    ]
    found = []
    for table in tables:
        (tmp_path / "table.csv").write_bytes(table)
        found.append(value(run("spectrum", WITH_TABLE, k=1, count=1)[0]))
    assert found == pytest.approx([found[0]] * len(tables), abs=1e-12)
    # A result of another table is not passed off as this one's.
    stale = onset("run", tmp_path / "result0.toml", "-o", tmp_path / "result0.h5", expect=2)
    assert "profile_checksum" in stale.stderr


def test_a_table_of_poiseuille_flow_gives_orszag(run, tmp_path):
    (tmp_path / "table.csv").write_text("".join(f"{y},{1 - y * y}\n" for y, _ in POINTS))
    (row,) = run("spectrum", dict(re=1e4, profile="table.csv"), {"tolerance": 1e-9}, k=1, count=1)
    assert abs(value(row) - (0.23752648882 + 0.00373967062j)) < 1e-10


def test_a_table_of_any_name_has_the_columns_that_the_case_names(tmp_path):
    name = "Zo\u00eb\u2019s run \u2013 2.csv"
    (tmp_path / name).write_text("w;U;height\n" + "".join(f"{u};0;{y}\n" for y, u in POINTS))
    (tmp_path / "table.csv").write_text(TABLE)
    (clean,) = run_case(tmp_path, case("spectrum", WITH_TABLE, k=1, count=1), name="clean")
    flow = {**WITH_TABLE, "profile": "NAME", "profile_y": "3", "profile_u": "w"}
    text = case("spectrum", flow, k=1, count=1).replace("NAME", name)
    (row,) = run_case(tmp_path, text)
    assert value(row) == value(clean)
    typed = ("--set", f"flow.profile={tmp_path / name}")
    said = onset("check", tmp_path / "result.toml", *typed).stderr
    assert f"{name}: 21 rows; y is column 3, 'height', and U is column 1, 'w'" in said


@pytest.mark.parametrize(
    ("flow", "table", "cause"),
    [
        (WITH_TABLE, None, "no such file"),
        (WITH_TABLE, TABLE.replace(".", ","), "semicolons"),
        (WITH_TABLE, TABLE.replace("0.0,1.0", "0.0,n/a"), "line 12: U is 'n/a'"),
        (WITH_TABLE, TABLE.replace("-1.0,0.0\n", ""), "y runs from -0.9"),
        (WITH_TABLE, TABLE.replace("-1.0,0.0", "-1.0,NaN"), "line 2: U is 'NaN'"),
        (WITH_TABLE, TABLE + "0.5,0.1\n", "two values of U"),
        (WITH_TABLE, TABLE.replace("-1.0,0.0", "-1.0,0.1"), "must be 0 on a compliant wall"),
        (dict(re=100, mass=1), None, "nothing holds the wall"),
        (SMALL, None, "ends ="),
        ({**SMALL, "ends": "open"}, None, "endless channel"),
        ({**SMALL, "ends": "open", "panel_length": 4}, None, "shorter than the channel"),
        ({**SMALL, "ends": "open", "panel_start": 3}, None, "inside the channel"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, flow, table, cause):
    if table:
        (tmp_path / "table.csv").write_text(table)
    (tmp_path / "case.toml").write_text(case("spectrum", flow, k=1))
    assert cause in onset("check", tmp_path / "case.toml", expect=2).stderr
