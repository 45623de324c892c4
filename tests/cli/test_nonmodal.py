"""Gains and sensitivities, as a user asks for them."""

import tomllib

import pytest
from harness import ROOT, run_case

REFERENCE = tomllib.loads((ROOT / "tests/data/annulus_gains.toml").read_text())


def case(task, flow, keys, **grid):
    tables = {"flow": {"kind": "annulus", **flow}, "task": {"kind": task, **keys}, "grid": grid}
    return "".join(
        f"[{table}]\n" + "".join(f"{k} = {v!r}\n".lower() for k, v in values.items())
        for table, values in tables.items()
    )


@pytest.mark.parametrize("known", REFERENCE["gain"], ids=lambda known: known["task"])
def test_gains_match_an_independent_solver(tmp_path, known):
    (row,) = run_case(tmp_path, case(known["task"], known["flow"], known["keys"]))
    assert row["gain"] == pytest.approx(known["value"], rel=1e-6)
    assert row["error"] < 1e-5 and row["m"] == known.get("m")


def test_a_coarse_grid_owns_up_to_its_error(tmp_path):
    known = REFERENCE["gain"][1]
    text = case(known["task"], known["flow"], known["keys"], radial=8, harmonics=2)
    (row,) = run_case(tmp_path, text, "--ranks-per-point", "2", ranks=2, expect=1)
    assert row["status"] == "unresolved"
    assert row["error"] == pytest.approx(abs(row["gain"] / known["value"] - 1), rel=0.01)


def test_an_unstable_flow_has_no_largest_gain(tmp_path):
    (row,) = run_case(tmp_path, case("transient-growth", {"eta": 0.5, "re_omega": 80}, {"k": 3}))
    assert row["status"] == "no-threshold" and row["gain"] is None
    assert "give a time" in row["message"]


@pytest.mark.parametrize(
    ("task", "flow", "keys", "columns"),
    [
        ("convective-threshold", {"e": 0.2, "re_z": 20, "mu": 0.05}, {"m": 1}, ["re_omega"]),
        ("absolute-threshold", {"e": 0.1, "re_z": 8, "mu": 0.0}, {"m": 0}, ["re_omega"]),
        ("growth", {"e": 0.0, "re_omega": 99, "re_z": 20}, {"m": 1}, ["omega_r", "omega_i"]),
        (
            "spectrum",
            {"e": 0.2, "re_omega": 99, "re_z": 5},
            {"k": 3, "count": 1},
            ["omega_r", "omega_i"],
        ),
    ],
)
def test_derivatives_match_finite_differences(tmp_path, task, flow, keys, columns):
    """Along one oblique line, on which a wrong derivative in any parameter would show."""
    flow = {"eta": 0.5, **flow}
    steps = {"eta": 3e-4, "e": 5e-4 * (flow["e"] > 0), "re_omega": 0.05, "re_z": 0.01, "mu": -7e-4}
    (row,) = run_case(tmp_path, case(task, flow, {**keys, "sensitivity": True}))
    sides = []
    for sign in (1, -1):
        moved = {name: value + sign * steps[name] for name, value in flow.items()}
        sides += run_case(tmp_path, case(task, moved, keys, tolerance=1e-8), name=f"side{sign}")
    for column in columns:
        predicted = sum(row[f"d_{column}_d_{name}"] * steps[name] for name in flow)
        assert predicted == pytest.approx((sides[0][column] - sides[1][column]) / 2, rel=1e-4)
        assert flow["e"] > 0 or row[f"d_{column}_d_e"] == 0
    assert row["derivative_error"] < 1e-3
