"""The annulus's temporal tasks, against published values and their own invariants."""

import sys

import pytest
from harness import ROOT, onset, run_case, show

sys.path.insert(0, str(ROOT / "scripts"))
import validate  # noqa: E402


def case(task, flow, keys="", grid=""):
    text = f"[flow];kind='annulus';eta=0.5;{flow};[task];kind='{task}';{keys};[grid];{grid}"
    return text.replace(";", "\n")


def columns(rows, *names):
    return [row[name] for row in rows for name in names]


@pytest.mark.parametrize("reference", [r for r in validate.references() if r.quick], ids=str)
def test_a_reference_is_met(reference):
    assert [result for result in validate.compare(reference) if not result[3]] == []


def test_a_sweep_gives_the_same_rows_on_any_ranks_and_in_any_order(tmp_path):
    text = case("convective-threshold", "e=[0.0,0.15,0.3];re_z=[0,30]", grid="tolerance=1e-4")
    names = ("m", "re_omega", "k_r", "omega_r")
    alone = run_case(tmp_path, text)
    for ranks in (2, 3):
        rows = run_case(tmp_path, text, name=f"on{ranks}", ranks=ranks)
        assert columns(rows, *names) == pytest.approx(columns(alone, *names), rel=1e-7)
    single = run_case(tmp_path, text, "--set", "flow.e=0.3", "--set", "flow.re_z=30", name="one")
    assert columns(single, *names) == pytest.approx(columns(alone[-1:], *names), rel=1e-7)


@pytest.mark.parametrize(
    ("task", "flow", "keys"),
    [
        ("base-flow", "e=0.4;re_omega=80", ""),
        ("convective-threshold", "e=0.2;re_z=20", "m=1"),
        # One harmonic, so that every other rank has none.
        ("absolute-threshold", "re_z=10", "m=0"),
    ],
)
def test_a_point_is_the_same_on_one_to_four_ranks(task, flow, keys, tmp_path):
    text = case(task, flow, keys)
    alone = run_case(tmp_path, text)[0]
    numbers = {k: v for k, v in alone.items() if isinstance(v, float) and k != "error"}
    for ranks in (2, 3, 4):
        row = run_case(tmp_path, text, "--ranks-per-point", ranks, name=f"r{ranks}", ranks=ranks)[0]
        assert {k: row[k] for k in numbers} == pytest.approx(numbers, rel=2e-6, abs=1e-9)


@pytest.mark.parametrize("width", ["16", "32"])
def test_narrower_vector_instructions_give_the_same_row(width, tmp_path):
    text = case("convective-threshold", "e=0.45;re_z=27", "m=1")
    names = ("re_omega", "k_r", "omega_r")
    widest = run_case(tmp_path, text)
    rows = run_case(tmp_path, text, name="narrow", env={"ONSET_VECTOR_BYTES": width})
    assert columns(rows, *names) == pytest.approx(columns(widest, *names), rel=2e-6)


def test_a_shift_picks_the_nearest_of_the_least_stable_modes(tmp_path):
    flow = "e=0.5;re_omega=150;re_z=50"
    leading = run_case(tmp_path, case("spectrum", flow, "k=3;count=6"))
    near = run_case(
        tmp_path, case("spectrum", flow, "k=3;count=2;shift_r=1.45;shift_i=0.1"), name="near"
    )
    names = ("omega_r", "omega_i")
    assert columns(near, *names) == pytest.approx(columns(leading[:2], *names), abs=1e-5)
    assert max(columns(near, "residual")) < 1e-9


def test_a_threshold_warns_of_an_axial_flow_that_is_unstable_by_itself(tmp_path):
    text = case("convective-threshold", "e=0.3;re_z=[150,200,1000]", grid="tolerance=1e-3")
    rows = run_case(tmp_path, text)
    assert columns(rows, "status") == ["ok", "ok", "no-threshold"]
    assert ["no rotation" in row["message"] for row in rows[:2]] == [False, True]
    assert columns(rows, "stability") == ["window", "window", "always-unstable"]
    assert rows[0]["stable_from"] == 0 < rows[1]["stable_from"] < rows[1]["re_omega"]
    text = case("spectrum", "e=0.3;re_omega=0.1;re_z=[150,200]", "k=0.25;count=1")
    assert [row["omega_i"] > 0 for row in run_case(tmp_path, text, name="rest")] == [False, True]


def test_a_label_says_where_its_threshold_has_merged_with_another(tmp_path):
    text = case("convective-threshold", "e=[0.3,0.4];re_z=1000", "m=[3,6]", "tolerance=1e-3")
    found = run_case(tmp_path, text)
    rows = {(row["m"], row["e"]): row for row in found}
    assert [key for key, row in rows.items() if row["status"] != "ok"] == [(3, 0.4)]
    assert (rows[3, 0.4]["status"], rows[3, 0.4]["re_omega"]) == ("no-threshold", None)
    assert "ends at 0.34" in rows[3, 0.4]["message"]
    assert rows[3, 0.3]["k_r"] < 0.8 * rows[6, 0.3]["k_r"]
    shared = run_case(tmp_path, text, "--ranks-per-point", 2, name="shared", ranks=2)
    assert columns(shared, "status", "message") == columns(found, "status", "message")


@pytest.mark.parametrize(
    ("task", "flow", "keys", "name"),
    [
        ("base-flow", "e=0.63;re_omega=143", "", "torque"),
        ("convective-threshold", "e=0.37;re_z=33;mu=-0.15", "m=1", "re_omega"),
        ("growth", "e=0.22;re_omega=190;re_z=71", "m=2", "k_r"),
    ],
)
def test_the_error_bounds_the_change_to_a_much_finer_grid(task, flow, keys, name, tmp_path):
    rough = run_case(tmp_path, case(task, flow, keys, "tolerance=1e-3"))[0]
    fine = run_case(tmp_path, case(task, flow, keys, "tolerance=1e-8"), name="fine")[0]
    assert abs(rough[name] / fine[name] - 1) <= rough["error"] <= 1e-3


def test_a_mode_that_a_coarse_grid_invents_is_not_ok(tmp_path):
    text = case("spectrum", "e=0.5;re_omega=50;re_z=200", "k=1;count=1", "radial=10;harmonics=6")
    assert run_case(tmp_path, text, expect=1)[0]["status"] == "unresolved"


def test_a_mode_with_no_threshold_says_so(tmp_path):
    # Rayleigh's criterion: mu > eta^2 is stable to axisymmetric modes at any speed.
    row = run_case(tmp_path, case("convective-threshold", "mu=0.5", "m=0"))[0]
    assert (row["status"], row["re_omega"]) == ("no-threshold", None)


def test_the_spectrum_at_zero_wavenumber_is_the_limit_of_small_ones(tmp_path):
    rows = run_case(tmp_path, case("spectrum", "e=0.2;re_omega=40", "k=[0,1e-4];count=1"))
    assert rows[0]["omega_i"] == pytest.approx(rows[1]["omega_i"], rel=1e-5)
    assert max(columns(rows, "residual")) < 1e-9


def test_the_search_a_shift_on_an_eigenvalue_and_the_whole_spectrum_agree(tmp_path):
    text = case("spectrum", "e=0.2;re_omega=90;re_z=15", "k=3;k_i=-0.5", "radial=12;harmonics=5")
    found = columns(run_case(tmp_path, text, expect=None), "omega_r", "omega_i")
    whole = run_case(tmp_path, text, "--set", "task.whole=true", name="whole", expect=1)
    assert len(whole) == 18 * 11
    assert columns(whole[:5], "omega_r", "omega_i") == pytest.approx(found, abs=1e-8)
    shift = ["--set", f"task.shift_r={found[0]!r}", "--set", f"task.shift_i={found[1]!r}"]
    near = run_case(tmp_path, text, *shift, name="near", expect=None)
    assert columns(near[:1], "omega_r", "omega_i") == pytest.approx(found[:2], abs=1e-9)


def test_the_solvers_obey_petsc_options(tmp_path):
    text = case("spectrum", "e=0.2;re_omega=90", "k=3;count=1", "radial=12;harmonics=5")
    plain = run_case(tmp_path, text)
    options = ["-eps_type", "arnoldi", "-eps_view", "-ksp_type", "bcgs", "-pc_type", "lu"]
    done = onset("run", tmp_path / "result.toml", "-o", tmp_path / "other.h5", "--", *options)
    assert "type: arnoldi" in done.stdout + done.stderr
    assert show(tmp_path / "other.h5")[0]["omega_i"] == pytest.approx(plain[0]["omega_i"], abs=1e-9)


def test_the_energy_budget_closes(tmp_path):
    text = case("growth", "e=0.3;re_omega=130;re_z=25", "m=1;energy=true")
    row = run_case(tmp_path, text)[0]
    balance = row["production_plane"] + row["production_axial"] - row["dissipation"]
    assert balance == pytest.approx(row["omega_i"], rel=1e-4)


def test_the_energy_of_taylor_vortices_peaks_where_the_thesis_says(tmp_path):
    # Leclercq (2013), section 4.2.5: at 79 degrees from the wide gap.
    row = run_case(tmp_path, case("convective-threshold", "e=0.5", "m=0;energy=true"))[0]
    assert row["peak_theta"] == pytest.approx(79, abs=1.5)


def test_three_saddles_take_turns_along_a_sweep(tmp_path):
    # Leclercq (2013), figure 5.7.
    text = case("absolute-threshold", "e=[0.285,0.3075,0.33];re_z=60", "m=0", "tolerance=1e-4")
    rows = run_case(tmp_path, text)
    assert columns(rows, "re_omega") == pytest.approx([471.65, 472.24, 468.02], abs=0.01)
    assert columns(rows, "handover_in") == [None, "e", "e"]
    assert 0.285 < rows[1]["handover_at"] < 0.3075 < rows[2]["handover_at"] < 0.33


def test_the_island_of_m_2_has_three_thresholds_and_its_own_saddle_makes_a_loop(tmp_path):
    rows = run_case(tmp_path, case("absolute-threshold", "re_z=-5", "m=2;all=true"))
    assert columns(rows, "unstable_above") == [True, False, True]
    keys = "m=2;parameter='re_z';from=-10;to=10;second_from=100;second_to=215;step=0.15"
    text = case("critical-curve", "re_z=-5", keys, "tolerance=1e-3")
    joined = run_case(tmp_path, text, name="joined")
    assert columns(joined, "point").count("handover") == 4
    loop = run_case(tmp_path, text, "--set", "task.hand_over=false", name="loop", expect=1)
    assert columns(loop, "point").count("fold") == 4
    assert loop[0]["re_omega"] == pytest.approx(loop[-1]["re_omega"], rel=1e-3)
    assert not all(columns(loop, "pinch"))


def test_spatial_modes_warn_of_absolute_instability(tmp_path):
    text = case("spatial-spectrum", "re_omega=[100,120];re_z=10", "omega=0.4;count=1")
    below, above = run_case(tmp_path, text)
    assert (below["direction"], below["k_i"] < 0, below["message"]) == ("downstream", True, "")
    assert "absolutely unstable" in above["message"]
