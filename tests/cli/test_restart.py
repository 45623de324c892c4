"""Stopping, killing and resuming, and files that are in the way."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import h5py
import pytest
from harness import MODEL, ROOT, wait_until

SLOW = "pause = 0.1\ntrace = true"


def test_a_finished_file_is_not_touched(study):
    first = study.write().run().stdout
    before = study.result.stat()
    again = study.run(ranks=2)
    assert again.stdout == first and "nothing to do" in again.stderr
    after = study.result.stat()
    assert (after.st_ino, after.st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_kills_lose_nothing(study):
    study.write("x = { from = 0, to = 1, count = 20 }\ny = [0, 1, 2]", "pause = 0.06\nfield = 4")
    script = [sys.executable, ROOT / "scripts/kill_test.py", study.case, "--program", MODEL]
    done = subprocess.run(
        [*script, "--kills", "6", "--longest", "1"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "6 kills, 0 lost points, 0 failed resumes" in done.stdout


@pytest.mark.parametrize(
    "number, ranks, per_point, victim",
    [
        (signal.SIGINT, 1, 1, 0),
        (signal.SIGTERM, 3, 1, 2),
        (signal.SIGUSR1, 2, 1, 0),
        (signal.SIGUSR1, 4, 2, 3),
    ],
)
def test_a_signal_to_one_rank_stops_all(study, number, ranks, per_point, victim):
    study.write("x = { from = 0, to = 1, count = 1000 }", SLOW)
    with study.start("--ranks-per-point", per_point, ranks=ranks) as run:
        study.wait_for_rows(1)
        os.kill(run.ranks()[victim], number)
        code, errors = run.finish()
    assert code == 75 and errors.count("stopped by a signal") == 1
    with h5py.File(study.result) as f:
        assert 0 < f.attrs["points_done"] == len(study.rows()) < 1000


def test_a_signal_to_a_rank_without_work_stops_all(study):
    study.write("x = 1", "pause = 100", "terms = 1000")
    with study.start("--ranks-per-point", 2, ranks=4) as run:
        wait_until(study.result.exists)
        os.kill(run.ranks()[3], signal.SIGUSR1)
        assert run.finish(timeout=60)[0] == 75


def test_a_long_point_resumes_from_inside_after_a_time_limit(study):
    study.write("x = 1", "pause = 4\ntrace = true", "terms = 200")
    assert "time limit" in study.run("--time-limit", "3s", expect=75).stderr
    assert study.rows() == []
    study.run("--ranks-per-point", 2, ranks=2)
    assert study.assert_exact(1)[0]["resumed_at"] > 0
    assert not study.work.exists()


def test_a_long_point_resumes_from_inside_after_a_kill(study):
    study.write("x = 1", "pause = 3.5\ntrace = true", "terms = 200")
    with study.start():
        wait_until(lambda: list(study.work.glob("state-*")))
    study.run()
    assert study.assert_exact(1)[0]["resumed_at"] > 0


def test_the_end_of_a_slurm_job_is_a_time_limit(study):
    study.write("x = { from = 0, to = 1, count = 1000 }", SLOW)
    job = {"SLURM_JOB_ID": "1", "SLURM_JOB_END_TIME": str(int(time.time()) + 4)}
    assert "before the end of the job" in study.run(env=job, expect=75).stderr


def test_a_wider_sweep_extends_the_file(study):
    study.write("x = [0.3, 0.1]", "trace = true\nfield = 1").run()
    study.write("y = [1, 0]\nx = { from = 0.1, to = 0.4, step = 0.1 }", "trace = true\nfield = 1")
    assert "from 2 to 8 points" in study.run().stderr
    rows = study.assert_exact(8)
    # The old points are not solved again, and the new ones start from the nearest of them.
    assert [row["seed_x"] for row in rows if row["x"] != 0.2] == [0.1, 0.3, 0.3, None, None, 0.3]
    with h5py.File(study.result) as f:
        for point, row in enumerate(rows):
            assert f[f"arrays/{point}/mode/u"][0, 0] == row["x"] + 1j * row["y"]


def test_a_file_from_before_a_key_and_a_column_existed_resumes(study):
    study.write("x = 1").run()
    with h5py.File(study.result, "r+") as f:
        del f["parameters"].attrs["work"]
        names = ["retired" if name == "seed_x" else name for name in f["table"].attrs["columns"]]
        f["table"].attrs["columns"] = names
        f.move("table/seed_x", "table/retired")
        f["table/retired"][0] = 5
    study.write("x = [1, 2]").run(ranks=2)
    assert [row["retired"] for row in study.assert_exact(2)] == [5, None]


def test_a_finished_run_seeds_a_finer_grid(study):
    coarse = study.folder / "coarse.h5"
    study.write("x = [0, 0.5, 1]", "trace = true", "terms = 5").run()
    study.result.rename(coarse)
    study.write("x = [0.1, 0.5, 0.9, 1.5]", "trace = true", "terms = 30")
    study.run("--seed", coarse, "--ranks-per-point", 2, ranks=2)
    seeds = [(row["seed_x"], row["seed_terms"]) for row in study.assert_exact(4)]
    assert seeds == [(0, 5), (0.5, 5), (1, 5), (1, 5)]


def test_retry_solves_only_unsettled_points_again(study):
    study.write("x = 1\ny = [-2, 0]", "trace = true").run(expect=1)
    assert "1 of 2 points left" in study.run("--retry", expect=1).stderr
    assert [row["seed_x"] for row in study.rows()] == [1, None]


@pytest.mark.parametrize(
    "change, said",
    [
        ("flow.y=1", "y is 0.0 in the file and 1.0 in this case"),
        ("flow.x=[1, 0]", "lacks 2.0"),
        ("grid.terms=30", "terms is left out in the file and 30"),
        ("grid.tolerance=1e-6", "tolerance is 1e-05 in the file and 1e-06"),
    ],
)
def test_another_case_is_left_alone(study, change, said):
    study.write("x = [1, 2]").run()
    before = study.result.read_bytes()
    assert said in study.run("--set", change, expect=2).stderr
    assert study.result.read_bytes() == before and not study.work.exists()
    study.run("--set", change, "--fresh")
    study.assert_exact(2)


def truncate(path):
    os.truncate(path, path.stat().st_size // 2)


def make_text(path):
    path.write_text("notes\n")


def make_other_hdf5(path):
    with h5py.File(path, "w") as f:
        f["x"] = [1]


def make_newer(path):
    with h5py.File(path, "r+") as f:
        f.attrs["format_version"] = 2


def flip_a_bit(path):
    with h5py.File(path) as f:
        offset = f["table/value"].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[offset + 3] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "spoil, said",
    [
        (truncate, "truncated"),
        (make_text, "not a result file"),
        (make_other_hdf5, "not a result file"),
        (make_newer, "format version 2"),
        (flip_a_bit, "damaged"),
    ],
)
def test_a_file_that_cannot_be_read_is_not_destroyed(study, spoil, said):
    study.write().run()
    spoil(study.result)
    before = study.result.read_bytes()
    assert said in study.run(expect=2).stderr
    assert said in study.command("show", study.result, expect=2).stderr
    assert study.result.read_bytes() == before
    study.run("--fresh")
    study.assert_exact(12)
    assert (study.folder / "result.h5.bak").read_bytes() == before


def test_a_journal_that_was_cut_short_loses_only_its_last_point(study):
    with study.write(task=SLOW).start():
        study.wait_for_rows(2)
    (journal,) = study.work.glob("journal-*")
    count = len(study.rows())
    os.truncate(journal, journal.stat().st_size - 5)
    assert len(study.rows()) >= count - 1
    study.run()
    study.assert_exact(12)


def test_readers_and_a_second_run_while_it_goes_on(study):
    study.write("x = { from = 0, to = 1, count = 1000 }", SLOW)
    with study.start() as run:
        study.wait_for_rows(1)
        with h5py.File(study.result) as held:
            done = held.attrs["points_done"]
            for extra in ([], ["--fresh"]):
                refusal = study.run(*extra, expect=2).stderr
                assert f"another run is writing this file (process {run.ranks()[0]}" in refusal

            def stored():
                with h5py.File(study.result) as f:
                    return f.attrs["points_done"]

            wait_until(lambda: stored() > done)
            assert len(held["table/x"][:]) == done
        assert "unfinished" in study.command("show", study.result).stderr
        assert run.process.poll() is None


def test_a_limit_on_file_size_is_a_failed_write(study):
    study.write("x = { from = 0, to = 1, count = 2000 }")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    assert "File too large" in study.run(preexec_fn=limit, expect=1).stderr
    assert 0 < len(study.rows()) < 2000
    study.run()
    study.assert_exact(2000)


@pytest.mark.parametrize("task, ranks, per_point", [("count = 20", 2, 1), ("field = 400", 2, 2)])
def test_a_full_disk_loses_nothing(study, task, ranks, per_point):
    disk = study.folder / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=400k", "none", disk]
    if subprocess.run(mount, capture_output=True).returncode != 0:
        pytest.skip("no small file system can be mounted here")
    try:
        study.write("x = { from = 0, to = 1, count = 300 }", task).run()
        expected = study.rows()
        study.result = disk / "result.h5"
        for _ in range(2):
            done = study.run("--ranks-per-point", per_point, ranks=ranks, expect=1, timeout=60)
            assert done.stderr.count("No space left on device") == 1
            kept = study.rows()
            assert kept and all(row in expected for row in kept)
        study.result = shutil.copytree(disk, study.folder / "larger") / "result.h5"
    finally:
        subprocess.run(["umount", disk], check=True)
    assert "resuming" in study.run().stderr
    assert study.rows() == expected


@pytest.mark.parametrize("count", [2, 5])
def test_parts_merge_to_the_table_of_one_run(study, count):
    study.write("x = [1, 2]\ny = { from = 0, to = 8, step = 1 }", "field = 1").run()
    expected = study.rows()
    study.result.unlink()
    for number in range(1, count + 1):
        study.command("run", study.case, "--part", f"{number}/{count}", cwd=study.folder)
    parts = sorted(study.folder.glob(f"case.part-*-of-{count}.h5"))
    assert "missing" in study.command("merge", *parts[1:], "-o", study.result, expect=75).stderr
    study.command("merge", parts[0], "-o", study.result)
    assert study.rows() == expected
    with h5py.File(study.result) as f:
        assert f["points/index"].size == len(f["arrays"]) == 18
    assert "nothing to do" in study.run().stderr


def test_merge_refuses_another_case(study):
    other = study.folder / "other.h5"
    study.write().command("run", study.case, "-o", other, "--set", "flow.y=3")
    study.run()
    before = study.result.read_bytes()
    assert "y is" in study.command("merge", other, "-o", study.result, expect=2).stderr
    assert study.result.read_bytes() == before
