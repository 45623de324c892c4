"""Stable windows, bounds, boundaries between modes and local thresholds."""

import h5py
import numpy as np
import pytest
from harness import ROOT, run_case
from test_annulus import case, columns

WELL = """
[flow]
kind = "annulus"
inner_diameter = {}
outer_diameter = {}
{}
[grid]
tolerance = 1e-3
[task]
kind = "{}"
"""


def test_a_compliant_channel_is_stable_between_two_edges(tmp_path):
    text = "[flow];kind='channel';mass=1;damping=0.05;rigidity=1;spring=1;[task];kind='{}'"
    row = run_case(tmp_path, text.format("convective-threshold").replace(";", "\n"))[0]
    assert (row["stability"], row["re"]) == ("window", pytest.approx(5909.2, abs=0.1))
    around = f"flow.re=[{0.97 * row['stable_from']},{1.03 * row['stable_from']}]"
    rows = run_case(tmp_path, text.format("growth").replace(";", "\n"), "--set", around, name="g")
    assert [r["omega_i"] > 0 for r in rows] == [True, False]


def test_a_well_is_stable_between_two_rates(tmp_path):
    flow = "offset=0.0429\nflow_rate=0.0315\ndensity=1200\nviscosity=0.12"
    row = run_case(tmp_path, WELL.format(0.1397, 0.31115, flow, "convective-threshold"))[0]
    assert (row["stability"], row["rpm"]) == ("window", pytest.approx(20.4, abs=0.05))
    edge = row["stable_from_rotation_rate"]
    flow += f"\nrotation_rate=[{0.98 * edge},{1.02 * edge}]"
    rows = run_case(tmp_path, WELL.format(0.1397, 0.31115, flow, "growth"), name="growth")
    assert [r["omega_i"] > 0 for r in rows] == [True, False]


def test_a_flow_beyond_rayleighs_line_is_always_stable(tmp_path):
    row = run_case(tmp_path, case("convective-threshold", "mu=0.5"))[0]
    assert columns([row], "status", "stability") == ["no-threshold", "always-stable"]


def test_a_well_with_no_pinch_has_a_bound_below_zero(tmp_path):
    flow = "rotation_rate=12.566\nflow_rate=0.02524\ndensity=1318\nviscosity=0.06"
    row = run_case(tmp_path, WELL.format(0.127, 0.2159, flow, "absolute-growth"))[0]
    assert row["status"] == "ok"
    assert row["omega_i" if row["pinch"] else "omega_i_bound"] < 0


def test_the_absolute_growth_rate_of_all_modes_is_zero_at_their_threshold(tmp_path):
    rows = run_case(tmp_path, case("absolute-growth", "e=0.3;re_z=50;re_omega=[402.59186,380]"))
    assert columns(rows, "pinch", "m") == [True, 0, True, 0]
    assert rows[0]["omega_i"] == pytest.approx(0, abs=2e-6)
    own = run_case(tmp_path, case("absolute-growth", "e=0.3;re_z=50;re_omega=380", "m=0"), name="m")
    assert rows[1]["omega_i"] == pytest.approx(own[0]["omega_i"], rel=1e-4)


def test_boundaries_are_where_two_modes_set_in_together(tmp_path):
    text = case("convective-threshold", "e=[0,0.2];re_z=[20,45,70]", "boundaries=true")
    rows = {(row["e"], row["re_z"]): row for row in run_case(tmp_path, text)}
    # Leclercq (2013), section 4.3.1: m = 3 and 4 cross at 61.08.
    assert rows[0, 70]["boundary_re_z"] == pytest.approx(61.08, abs=0.3)
    assert rows[0, 20]["boundary_re_z"] is None
    assert rows[0, 70]["boundary_e"] is None
    for (e, _), row in rows.items():
        if row["boundary_re_z"] is None:
            continue
        flow = f"e={e};re_z={row['boundary_re_z']!r}"
        keys = f"m=[{row['m'] - 1},{row['m']}]"
        both = run_case(tmp_path, case("convective-threshold", flow, keys), "--fresh", name="both")
        expected = [row["boundary_re_z_re_omega"]] * 2
        assert columns(both, "re_omega") == pytest.approx(expected, rel=2e-5)
    names = []
    with h5py.File(tmp_path / "result.h5") as file:
        file.visit(names.append)
    assert any(name.endswith("boundaries/re_z") for name in names)


def test_the_local_threshold_of_a_concentric_annulus_is_its_own(tmp_path):
    row = run_case(tmp_path, case("convective-threshold", "re_z=30;mu=0.1", "local=true"))[0]
    assert row["local_re_omega"] == pytest.approx(row["re_omega"], rel=3e-5)


def narrow_gap_threshold(pressure):
    """The least 2 Re^2 d / a of steady vortices in V = (1 - y) (1 - pressure y), by Galerkin's
    method on (D^2 - k^2)^2 u = k^2 T V v and (D^2 - k^2) v = V' u."""
    nodes, weights = np.polynomial.legendre.leggauss(30)
    y, wall = (nodes + 1) / 2, np.polynomial.Polynomial([0, 1, -1])
    modes = [np.polynomial.Polynomial([-1, 2]) ** n for n in range(8)]
    u, v = ([[(wall**p * f).deriv(d)(y) for f in modes] for d in range(3)] for p in (2, 1))
    speed = np.polynomial.Polynomial([1, -1]) * np.polynomial.Polynomial([1, -pressure])

    def form(test, trial, factor=1):
        return (np.array(test) * weights * factor) @ np.array(trial).T

    def taylor(k):
        fourth = form(u[2], u[2]) + 2 * k**2 * form(u[1], u[1]) + k**4 * form(u[0], u[0])
        second = form(v[1], v[1]) + k**2 * form(v[0], v[0])
        lift = np.linalg.solve(second, -form(v[0], u[0], speed.deriv()(y)))
        growth = np.linalg.eigvals(np.linalg.solve(fourth, form(u[0], v[0], speed(y)) @ lift))
        return 1 / (k**2 * growth.real.max())

    return min(taylor(k) for k in np.linspace(2.5, 5, 126))


def test_the_local_threshold_of_a_bearing_is_that_of_its_widest_profile(tmp_path):
    assert narrow_gap_threshold(0) == pytest.approx(2 * 1695, rel=1e-3)
    e, radius = 0.4, 999
    text = case("convective-threshold", f"e={e}", "local=true", "tolerance=1e-4")
    row = run_case(tmp_path, text, "--set", "flow.eta=0.999")[0]
    # Sommerfeld's film has no pressure gradient where its thickness is this.
    level = (1 - e**2) / (1 + e**2 / 2)
    taylor = narrow_gap_threshold(3 * (1 - level / (1 + e)))
    expected = np.sqrt(taylor * radius / (2 * (1 + e) ** 3))
    assert row["local_re_omega"] == pytest.approx(expected, rel=5e-3)
    assert abs(row["local_theta"]) < 20


def test_a_search_that_has_used_up_its_work_says_what_it_knows(tmp_path):
    text = case("absolute-threshold", "e=0.3;re_z=50", "effort=1e-3")
    row = run_case(tmp_path, text, expect=1)[0]
    assert (row["status"], row["re_omega"]) == ("unresolved", None)
    assert "not absolutely unstable up to" in row["message"]
    assert "task.effort" in row["message"]


def test_a_third_order_saddle_needs_no_start(tmp_path):
    row = run_case(tmp_path, ROOT / "input/annulus/third-order-saddle.toml")[0]
    # Leclercq (2013), table 5.2.
    published = [(0.2839, 50.115), (0.3032, 43.188)]
    assert any((row["e"], row["re_z"]) == pytest.approx(pair, rel=1e-2) for pair in published)
