"""The job scripts, on a real SLURM. With ONSET_REQUIRE_SLURM set, a skip is a failure."""

import os
import re
import subprocess

import pytest
import slurm
from harness import MODEL, MPIRUN, ONSET, ROOT, run_case, show, wait_until

SCRIPTS = ROOT / "jobscripts"
LONG = "x = { from = 0, to = 1, count = 80 }"


@pytest.fixture(scope="module")
def cluster():
    if reason := slurm.obstacle():
        give_up = pytest.fail if os.environ.get("ONSET_REQUIRE_SLURM") else pytest.skip
        give_up(f"SLURM cannot be started: {reason}")
    cluster = slurm.Cluster()
    cluster.env["ONSET"] = str(MODEL)
    cluster.env["ONSET_LAUNCHER"] = slurm.SRUN
    try:
        cluster.start()
        yield cluster
    finally:
        cluster.stop()


def submit(cluster, study, kind, *options, after=(), **env):
    words = [SCRIPTS / "submit", kind, *options, study.case, "-o", study.result, *after]
    return cluster.call(*words, cwd=study.folder, env=env).split()[0]


def log(study, job):
    return (study.folder / f"slurm-{job}.out").read_text()


def test_a_sweep_learns_when_its_job_ends(cluster, study):
    study.write(task="trace = true\npause = 0.02")
    options = ["--parsable", "--nodes=1", "--ntasks-per-node=3", "--time=10"]
    script = [SCRIPTS / "sweep.sbatch", study.case, "-o", study.result]
    job = cluster.call("sbatch", *options, *script, cwd=study.folder)
    cluster.drain()
    assert cluster.job(job)["JobState"] == "COMPLETED", log(study, job)
    assert re.search(r"job ends in (10m00|9m\d\d)s", log(study, job))
    assert {row["rank"] for row in study.assert_exact(12)} == {0, 1, 2}


def test_one_point_takes_every_rank(cluster, study):
    study.write("x = 1", "trace = true\nfield = 7")
    submit(cluster, study, "point", "--ntasks=3")
    cluster.drain()
    assert study.assert_exact(1)[0]["ranks"] == 3


@pytest.mark.parametrize("launcher", [slurm.SRUN, MPIRUN])
def test_an_interrupted_job_requeues_itself_and_completes(cluster, study, launcher):
    study.write(LONG, "pause = 0.1")
    job = submit(
        cluster, study, "requeue", "--ntasks=2", after=["--fresh"], ONSET_LAUNCHER=launcher
    )
    study.wait_for_rows(1)
    cluster.call("scancel", "--batch", "--signal=USR1", job)
    cluster.drain()
    fields = cluster.job(job)
    assert (fields["JobState"], fields["Restarts"]) == ("COMPLETED", "1"), log(study, job)
    assert "stopped by a signal" in log(study, job) and "resuming" in log(study, job)
    study.assert_exact(80)


def test_a_cancelled_job_stays_cancelled(cluster, study):
    study.write(LONG, "pause = 0.3")
    job = submit(cluster, study, "requeue", "--ntasks=2")
    study.wait_for_rows(1)
    cluster.call("scancel", job)
    cluster.drain()
    assert cluster.job(job)["JobState"] == "CANCELLED"
    assert 0 < len(study.rows()) < 80


def test_an_array_merges_to_the_table_of_one_run(cluster, study):
    study.write("x = { from = 0, to = 1, count = 5 }\ny = [0, 1, 2]").run()
    expected = study.rows()
    study.result.unlink()
    submit(cluster, study, "array", "--array=1-4", "--ntasks=2")
    cluster.drain()
    assert len(list(study.folder.glob("result.part-?-of-4.h5"))) == 4
    assert study.rows() == expected


@pytest.mark.parametrize("spelling", ["-oout.h5", "--output=out.h5"])
def test_an_array_takes_any_spelling_of_its_output(cluster, study, spelling):
    study.write("x = [1, 2]\ny = [0, -5]", "pause = 0.1")
    words = ["--array=1-2", "--ntasks=1", study.case, spelling, "--point-time-limit", "1s"]
    cluster.call(SCRIPTS / "submit", "array", *words, cwd=study.folder)
    cluster.drain()
    assert [row["status"] for row in show(study.folder / "out.h5")] == 2 * ["ok", "unresolved"]


@pytest.mark.parametrize(
    "kind, words, said",
    [
        ("sweep", ["--time-limit", "soon"], "--time-limit soon"),
        ("requeue", ["--frsh"], "--fresh"),
        ("point", ["-o", "none/out.h5"], "cannot write there"),
        ("sweep", ["--seed", "none.h5"], "none.h5"),
        ("array", ["--part", "1/2"], "--part"),
    ],
)
def test_submit_refuses_what_the_job_would(cluster, study, kind, words, said):
    words = [SCRIPTS / "submit", kind, study.write().case, *words]
    done = subprocess.run(words, env=cluster.env, cwd=study.folder, capture_output=True, text=True)
    assert done.returncode == 2 and said in done.stderr and done.stdout == ""


def test_a_launcher_that_hides_the_exit_code_loses_no_requeue(cluster, study):
    # With KillOnBadExit, srun reports 137 whenever it has had to kill a rank that was slow to go.
    launcher = study.folder / "launcher"
    launcher.write_text(f'#!/bin/sh\n{slurm.SRUN} "$@" || exit 137\n')
    launcher.chmod(0o755)
    study.write("x = 1", "pause = 3", "terms = 100")
    after = ["--time-limit", "2.5s"]
    job = submit(cluster, study, "requeue", "--ntasks=2", after=after, ONSET_LAUNCHER=str(launcher))
    cluster.drain()
    fields = cluster.job(job)
    assert fields["JobState"] == "COMPLETED" and fields["Restarts"] != "0", log(study, job)
    study.assert_exact(1)
    assert not list(study.folder.glob(".onset-*"))


def test_a_launcher_that_starts_nothing_fails_the_job(cluster, study):
    job = submit(cluster, study.write(), "point", "--ntasks=1", ONSET_LAUNCHER="true")
    cluster.drain()
    assert cluster.job(job)["JobState"] == "FAILED" and "did not run" in log(study, job)


def test_a_simulation_requeues_itself_and_ends_as_an_unbroken_one(cluster, study):
    study.case = ROOT / "tests/cli/data/stopped/simulation.toml"
    settings = ["--set", "task.time=400", "--set", "task.checkpoint_every=0.1"]
    job = submit(cluster, study, "simulation", "--ntasks=2", after=settings, ONSET=str(ONSET))
    wait_until(lambda: list(study.work.glob("state-*.h5")))
    cluster.call("scancel", "--batch", "--signal=USR1", job)
    (expected,) = run_case(study.folder, study.case, *settings, name="unbroken")
    cluster.drain()
    fields = cluster.job(job)
    assert (fields["JobState"], fields["Restarts"]) == ("COMPLETED", "1"), log(study, job)
    assert "2 ranks in 1 group" in log(study, job)
    assert study.rows()[0]["energy"] == pytest.approx(expected["energy"], rel=1e-10)
