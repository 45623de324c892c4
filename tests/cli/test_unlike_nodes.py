"""Ranks that round differently give the rows of one rank. The harness makes all ranks unlike."""

import pytest
from harness import ROOT, run_case

PANEL = ["grid.tolerance=1e-3", "task.fields=false"]
CASES = [
    ("cylinder/quick-simulation", [], ["omega_r", "omega_i", "energy"], 1e-7),
    ("cylinder/quick-spectrum", ["task.m=2"], ["omega_r", "omega_i"], 1e-7),
    ("disks/quick-pitchfork", [], ["re", "f_zz0", "omega_i", "branch"], 1e-6),
    ("disks/loci", ["task.to=130", "task.second_to=-0.99"], ["re", "gamma", "curve"], 1e-6),
    ("channel/poiseuille-threshold", [], ["re", "k_r"], 1e-5),
    ("channel/quick-panel", PANEL, ["omega_r", "omega_i"], 1e-8),
    ("channel/vortex-response", [*PANEL, "task.duration=1", "task.samples=4"], ["energy"], 1e-8),
    ("annulus/quick-base-flow", [], ["torque", "force_x"], 1e-8),
    ("annulus/spectrum", ["flow.e=0.2", "task.fields=false"], ["omega_r", "omega_i"], 1e-5),
    ("annulus/spectrum", ["flow.e=0", "task.fields=false"], ["omega_i"], 1e-5),
    ("annulus/transient-growth", ["task.k=2", "task.time=2"], ["gain"], 1e-5),
    ("annulus/quick-surface", ["flow.e=0.3", "flow.re_z=20"], ["re_omega", "m"], 1e-4),
]


@pytest.mark.parametrize("case, settings, columns, tolerance", CASES, ids=[c[0] for c in CASES])
def test_a_point_on_unlike_ranks(tmp_path, case, settings, columns, tolerance):
    words = [ROOT / f"input/{case}.toml", *(f"--set={setting}" for setting in settings)]
    expected = run_case(tmp_path, *words)
    for ranks in (2, 3):
        options = {"name": f"on-{ranks}", "ranks": ranks, "timeout": 300}
        rows = run_case(tmp_path, *words, "--ranks-per-point", ranks, **options)
        assert [row["status"] for row in rows] == [row["status"] for row in expected]
        for name in columns:
            wanted = pytest.approx([row[name] for row in expected], rel=tolerance, abs=1e-8)
            assert [row[name] for row in rows] == wanted, name


def test_ranks_may_poll_unequally_often(study):
    study.write("x = [1, 2]\ny = [-8, 0]").run("--ranks-per-point", 3, ranks=3, timeout=60)
    study.assert_exact(4)
