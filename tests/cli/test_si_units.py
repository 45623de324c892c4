"""The annulus in SI units, against closed forms and against the dimensionless case."""

import math

import pytest
from harness import ROOT, onset, run_case

A, B, DENSITY, VISCOSITY = 0.02, 0.05, 900.0, 0.05
GAP, NU, AREA = B - A, VISCOSITY / DENSITY, math.pi * (B**2 - A**2)


def case(task, flow, more=""):
    return (
        f'[flow]\nkind = "annulus"\ninner_diameter = {2 * A}\nouter_diameter = {2 * B}\n'
        f'density = {DENSITY}\nviscosity = {VISCOSITY}\n{flow}\n[task]\nkind = "{task}"\n{more}'
    )


def couette_torque(rate):
    return -4 * math.pi * VISCOSITY * rate * A**2 * B**2 / (B**2 - A**2)


def poiseuille_gradient(flow_rate):
    shape = B**4 - A**4 - (B**2 - A**2) ** 2 / math.log(B / A)
    return -8 * VISCOSITY * flow_rate / (math.pi * shape)


def test_loads_are_those_of_couette_and_poiseuille(tmp_path):
    (row,) = run_case(tmp_path, case("base-flow", "rotation_rate = 3\nflow_rate = 2e-4"))
    assert row["torque_si"] == pytest.approx(couette_torque(3), rel=1e-6)
    assert row["pressure_gradient"] == pytest.approx(poiseuille_gradient(2e-4), rel=1e-6)
    assert row["re_omega"] == pytest.approx(3 * A * GAP / NU)
    assert row["re_z"] == pytest.approx(2e-4 / AREA * GAP / NU)


def test_a_threshold_is_the_dimensionless_one_in_other_units(tmp_path):
    flow = "offset = [0.0, 0.006]\nflow_rate = 1e-4"
    centred, row = run_case(tmp_path, case("convective-threshold", flow, "m = 0"))
    plain = (
        f'[flow]\nkind = "annulus"\neta = 0.4\ne = 0.2\nre_z = {1e-4 / AREA * GAP / NU}\n'
        '[task]\nkind = "convective-threshold"\nm = 0'
    )
    (same,) = run_case(tmp_path, plain, name="plain")
    assert "wavelength" not in same
    speed = same["re_omega"] * NU / GAP
    assert row["rotation_rate"] == pytest.approx(speed / A, rel=1e-5)
    assert row["rpm"] == pytest.approx(speed / A * 30 / math.pi, rel=1e-5)
    assert row["wavelength"] == pytest.approx(2 * math.pi * GAP / same["k_r"], rel=1e-5)
    assert row["frequency"] == pytest.approx(same["omega_r"] * speed / GAP / math.tau, rel=1e-5)
    assert centred["torque_si"] == pytest.approx(couette_torque(centred["rotation_rate"]), rel=1e-6)
    assert centred["pressure_gradient"] == pytest.approx(poiseuille_gradient(1e-4), rel=1e-6)

    seeded = ("run", tmp_path / "plain.toml", "-o", tmp_path / "new.h5", "--seed")
    assert "another form" in onset(*seeded, tmp_path / "result.h5", expect=2).stderr


def test_the_lowest_pressure_of_a_bearing_is_sommerfelds(tmp_path):
    radius, gap, viscosity, rate, e = 0.05, 1e-4, 0.03, [0.1, 100], 0.6
    text = (
        f'[flow]\nkind = "annulus"\ninner_diameter = {2 * radius}\noffset = {e * gap}\n'
        f"outer_diameter = {2 * (radius + gap)}\nrotation_rate = {rate}\ndensity = 860\n"
        f'viscosity = {viscosity}\n[task]\nkind = "base-flow"'
    )
    slow, fast = run_case(tmp_path, text)
    # Lubrication theory, which is good to the order of gap / radius.
    cosine = -3 * e / (2 + e**2)
    shape = e * math.sqrt(1 - cosine**2) * (2 + e * cosine) / (2 + e**2) / (1 + e * cosine) ** 2
    for row in (slow, fast):
        lowest = -6 * viscosity * row["rotation_rate"] * (radius / gap) ** 2 * shape
        assert row["pressure_min_si"] == pytest.approx(lowest, rel=5e-3)
    assert not slow["message"] and "cavitates" in fast["message"]


@pytest.mark.parametrize(
    ("task", "keys", "flow", "note"),
    [
        ("base-flow", "", "rotation_rate = 3\nflow_rate = 2e-4", None),
        ("base-flow", "", "rotation_rate = 3\nflow_rate = -0.096", "Re_z = 7858"),
        ("base-flow", "", "rotation_rate = 30", "Taylor number"),
        ("base-flow", "", "rotation_rate = 30\nmu = 0.5", None),
        ("spectrum", "k = 3\ncount = 1", "rotation_rate = 30", "Taylor number"),
    ],
)
def test_loads_past_laminar_flow_say_so(tmp_path, task, keys, flow, note):
    (row,) = run_case(tmp_path, case(task, flow, keys))
    assert note in row["message"] if note else not row["message"]


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("flow.re_z=10", "flow.re_z: inner_diameter"),
        ("flow.offset=0.05", "the cylinders would touch"),
        ("flow.outer_diameter=0.1", "larger than inner_diameter"),
        ("flow.flow_rate=1000", "check that all is in SI units"),
    ],
)
def test_bad_cases_are_refused(setting, complaint):
    done = onset("check", ROOT / "input/annulus/borehole.toml", "--set", setting, expect=2)
    assert complaint in done.stderr
