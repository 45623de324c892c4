"""The rotating disks, against tests/flows/disks/reference.toml and closed forms.

ONSET_LONG=1 adds the searches up to R = 1000, which take minutes.
"""

import os
import tomllib

import h5py
import numpy as np
import pytest
from harness import ROOT, onset, run_case

KNOWN = tomllib.loads((ROOT / "tests/flows/disks/reference.toml").read_text())
CRITICAL = KNOWN["critical"]
long = pytest.mark.skipif(not os.environ.get("ONSET_LONG"), reason="set ONSET_LONG=1")


def case(kind, re, gamma, tolerance=1e-5, flow="", **task):
    keys = "".join(
        f"{name} = {str(value).lower() if isinstance(value, bool) else repr(value)}\n"
        for name, value in task.items()
    )
    return (
        f'[flow]\nkind = "disks"\nre = {re}\ngamma = {gamma}\n{flow}\n'
        f'[task]\nkind = "{kind}"\n{keys}[grid]\ntolerance = {tolerance}\n'
    )


def agrees(row, known):
    """To 1e-6, or to the last digit given. Of a mirror pair, either will do."""
    names = [name for name in known if name != "modes"]
    size = {
        name: abs(row[name])
        if name == "g_mid" and known["gamma"] == -1 and known[name] > 0
        else row[name]
        for name in names
    }
    return size == pytest.approx({name: known[name] for name in names}, rel=1e-6, abs=6e-7)


def those(rows, **cells):
    return [row for row in rows if all(row[name] == value for name, value in cells.items())]


def modes_of(rows):
    return np.array([[row["omega_i"], row["omega_r"]] for row in rows if row["omega_r"] >= 0][:2])


def test_flows_from_rest_and_their_modes(tmp_path):
    for i, known in enumerate(KNOWN["from_rest"]):
        place = known["re"], known["gamma"]
        (row,) = run_case(tmp_path, case("base-flow", *place, 1e-7), name=f"flow{i}")
        assert agrees(row, known)
        rows = run_case(tmp_path, case("spectrum", *place, 1e-7, count=4), name=f"modes{i}")
        assert modes_of(rows) == pytest.approx(np.array(known["modes"]), abs=1e-7)
        assert max(row["residual"] for row in rows) < 1e-9


def test_a_coarse_fixed_grid_reports_its_error(tmp_path):
    known = KNOWN["from_rest"][2]
    (row,) = run_case(tmp_path, case("base-flow", 1000, 0), "--set", "grid.modes=12", expect=1)
    assert (row["status"], row["modes"]) == ("unresolved", 12)
    assert 1e-3 < abs(row["g_z0"] / known["g_z0"] - 1) < 2 * row["error"]


def test_profiles_with_suction_satisfy_the_equations(tmp_path):
    flow = "suction_lower = 0.3\nsuction_upper = -0.1"
    run_case(tmp_path, case("base-flow", 40, 0.5, 1e-10, flow, fields=True))
    with h5py.File(tmp_path / "result.h5") as file:
        z, f, g = (file[f"arrays/0/profiles/1/{name}"][:] for name in "zfg")
    f, g = (np.polynomial.Chebyshev.fit(z, values, 30) for values in (f, g))
    assert [f(0), f(1), f.deriv()(0), g(0), g(1)] == pytest.approx(
        [-0.3, -0.1, 0, 1, 0.5], abs=1e-6
    )
    radial = f.deriv(4) - 40 * (f * f.deriv(3) + 4 * g * g.deriv())
    swirl = g.deriv(2) - 40 * (f * g.deriv() - f.deriv() * g)
    inner = np.linspace(0.1, 0.9, 9)
    assert np.abs(radial(inner)).max() < 1e-4 * np.abs(f.deriv(4)(inner)).max()
    assert np.abs(swirl(inner)).max() < 1e-6 * np.abs(g.deriv(2)(inner)).max()


def test_pitchfork_pearson_branches_and_a_stored_start(tmp_path):
    rows = run_case(tmp_path, ROOT / "input/disks/quick-pitchfork.toml")
    (fork,) = (row for row in those(rows, branch=0) if row["point"] != "regular")
    assert fork["point"] == "branch-point" and agrees(fork, CRITICAL["pitchfork"])
    assert (fork["criticality"], fork["unstable_before"], fork["unstable_after"]) == (
        "supercritical",
        0,
        1,
    )
    assert fork["coefficient_b"] == pytest.approx(8.97e-5 / 0.03, rel=2e-3)
    assert {row["unstable"] for row in rows if row["branch"] > 0} == {0}
    (pearson,) = (row for row in those(rows, re=1000) if agrees(row, KNOWN["pearson"]))

    stored = {"from_file": str(tmp_path / "result.h5"), "from_solution": pearson["solution"]}
    modes = run_case(tmp_path, case("spectrum", 1000, -1, 1e-7, **stored), name="modes")
    assert modes_of(modes) == pytest.approx(np.array(KNOWN["pearson"]["modes"]), abs=1e-7)

    rows = run_case(tmp_path, case("branch", 2500, -1, to=2800, **stored), name="hopf")
    (hopf,) = (row for row in rows if row["point"] != "regular")
    assert agrees(hopf, CRITICAL["hopf_pearson"]) and hopf["unstable_after"] == 2

    rows = run_case(tmp_path, case("branch", 150, -1, to=100, **stored), name="side")
    assert agrees(those(rows, point="branch-point")[0], CRITICAL["pitchfork"])
    assert not those(rows, point="fold")


def test_branches_in_gamma(tmp_path):
    rows = run_case(tmp_path, case("branch", 139.006004, -1, parameter="gamma", to=0))
    (fold,) = those(rows, point="fold")
    assert agrees(fold, CRITICAL["fold"])
    assert (fold["unstable_before"], fold["unstable_after"]) == (1, 0)
    rows = run_case(tmp_path, case("branch", 1000, 0, parameter="gamma", to=-0.2), name="hopf")
    assert agrees(those(rows, point="hopf")[0], CRITICAL["hopf_branch_1"])


def test_the_stewartson_branch_nears_its_limit_and_invents_nothing(tmp_path):
    rows = run_case(tmp_path, case("branch", 15000, -1, to=1e5), expect=1)
    assert {row["point"] for row in rows} == {"regular"}
    assert {row["unstable"] for row in rows} == {1}
    assert rows[-1]["re"] > 1e4 and "cannot be followed beyond" in rows[-1]["message"]
    assert [row["status"] for row in rows] == ["ok"] * (len(rows) - 1) + ["unresolved"]

    # The inflow peaks at a height of order e ln e, with e = 1 / sqrt(R), hence the form of the fit.
    e, inflow = np.array([(r["re"] ** -0.5, r["f_min"]) for r in rows if r["re"] > 15000]).T
    fit = np.linalg.lstsq(np.c_[e**0, e * np.log(e), e], inflow / e, rcond=None)[0]
    assert fit[0] == pytest.approx(KNOWN["inflow"], abs=1e-3)
    assert {(row["cells"], row["subcells"]) for row in rows} == {(2, 2)}


def test_the_determinant_alone_invents_nothing(tmp_path):
    rows = run_case(tmp_path, case("branch", 12000, -1, to=1e5, stability=False), expect=None)
    assert {row["point"] for row in rows} == {"regular"}
    assert rows[-1]["re"] == 1e5 or "all but singular" in rows[-1]["message"]


def test_a_census_resumes_on_other_ranks(tmp_path):
    text = case("solutions", 250, -1, reach=250, stability=False)
    run_case(tmp_path, text, "--point-time-limit", "0.05s", expect=1)
    assert list(tmp_path.glob("result.h5.work/state-*"))
    rows = run_case(tmp_path, text, "--ranks-per-point", "2", ranks=2)
    assert len(rows) == 9 and "lower bound" in rows[0]["message"]
    middles = np.sort([row["g_mid"] for row in rows])
    assert middles == pytest.approx(-middles[::-1], abs=1e-4)


def test_the_cusp_of_the_fold_curve(tmp_path):
    rows = run_case(
        tmp_path, case("loci", 330, -0.42, to=480, second_to=-0.33, hopf="none", reach=480)
    )
    assert any(agrees(row, CRITICAL["cusp_b"]) for row in those(rows, point="cusp"))
    assert any(agrees(row, CRITICAL["extremum_s"]) for row in those(rows, point="extremum"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (case("branch", 10, 0, to=-5), "value of re"),
        (case("branch", 10, 0, to=10), "another value"),
        (case("spectrum", 0, 0), "above 0"),
        (case("base-flow", 10, 0, from_file="absent.h5"), "absent.h5"),
        (case("base-flow", 10, 0, from_solution=2), "from_file"),
    ],
)
def test_bad_cases_name_the_cause(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    assert words in onset("check", tmp_path / "bad.toml", expect=2).stderr


@long
@pytest.mark.parametrize("known", KNOWN["counts"], ids=lambda k: f"{k['re']},{k['gamma']}")
def test_counts(tmp_path, known):
    rows = run_case(tmp_path, case("solutions", known["re"], known["gamma"]))
    assert len(rows) >= known["solutions"]
    assert "stable" not in known or len(those(rows, unstable=0)) == known["stable"]


@long
def test_the_whole_plane(tmp_path):
    rows = run_case(tmp_path, ROOT / "input/disks/loci.toml")
    for name in CRITICAL.keys() - {"fold", "hopf_pearson"}:
        assert any(agrees(row, CRITICAL[name]) for row in rows), name
