"""What a run takes from its launcher, its job and its environment."""

import os
import signal

import pytest
from harness import IS_MPICH, wait_until

NO_THREADS = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"])


@pytest.mark.parametrize("ranks", [1, 2])
def test_sigterm_saves_however_often_it_comes(study, ranks):
    study.write("x = 1", "pause = 100", "terms = 1000")
    with study.start(ranks=ranks) as run:
        wait_until(study.result.exists)
        victim = run.ranks()[-1]
        os.kill(victim, signal.SIGTERM)
        # SLURM sends it twice.
        wait_until(lambda: not (study.work / "lock").exists(), pause=0.001)
        if run.process.poll() is None and ranks == 1:
            os.kill(victim, signal.SIGTERM)
        code, errors = run.finish()
    assert code == 75 and "stopped by a signal" in errors


@pytest.mark.parametrize(
    "given, threads",
    [
        ({}, 1),
        ({"OPENBLAS_NUM_THREADS": "1"}, 1),
        ({"MKL_NUM_THREADS": "1"}, 1),
        ({"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "2"}, 1),
        ({"OPENBLAS_NUM_THREADS": "2"}, 2),
        ({"OMP_NUM_THREADS": "2"}, 2),
    ],
)
def test_blas_has_one_thread_unless_it_is_given_more(study, given, threads):
    study.write("x = 1", "trace = true").run(env={**NO_THREADS, **given})
    if (used := study.rows()[0]["blas_threads"]) is None:
        pytest.skip("the BLAS is not OpenBLAS")
    assert used == threads


def test_the_launcher_of_another_mpi_is_named(study):
    # To either MPI, what the other's launcher sets means nothing.
    size, rank = "PMI_SIZE", "PMI_RANK"
    if IS_MPICH:
        size, rank = "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"
    said = study.write().run(env={size: "2", rank: "0"}, expect=2).stderr
    assert "the launcher started 2 processes, but MPI sees each alone" in said
    assert study.run(env={size: "2", rank: "1"}, expect=2).stderr == ""
    assert not study.result.exists()


@pytest.mark.parametrize("limit", ["1-12", "0-00:30", "1-00:00:00", "90s"])
def test_the_durations_of_slurm_are_taken(study, limit):
    assert "is read as" not in study.write("x = 1").run("--time-limit", limit).stderr


def test_a_bare_number_is_said_to_be_seconds(study):
    said = study.write("x = 1").run("--time-limit", 90, ranks=2).stderr
    assert said.count("--time-limit 90 is read as 90 seconds") == 1


@pytest.mark.parametrize(
    "job", [{"SLURM_MEM_PER_NODE": "30"}, {"SLURM_MEM_PER_CPU": "15", "SLURM_CPUS_ON_NODE": "2"}]
)
def test_the_memory_of_the_job_is_the_limit(study, job):
    assert "warning" not in study.write("x = 1").run().stderr
    assert "may need 40 MB, and the SLURM job has 31 MB" in study.run("--fresh", env=job).stderr
