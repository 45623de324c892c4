"""Damaged files, files of an earlier release, and the file systems of clusters."""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import zlib

import h5py
import numpy as np
import pytest
from harness import (
    ENVIRONMENT,
    FAULTS,
    MODEL,
    ONSET,
    ROOT,
    Running,
    onset,
    run_case,
    show,
    wait_until,
)

DATA = ROOT / "tests/cli/data"
SIMULATION = DATA / "stopped/simulation.toml"


def zero(path, start, count=4096):
    with open(path, "r+b") as file:
        file.seek(start, os.SEEK_END if start < 0 else os.SEEK_SET)
        file.write(bytes(min(count, path.stat().st_size - file.tell())))


def flips(content, count):
    chance = random.Random(1)
    for _ in range(count):
        spoilt = bytearray(content)
        spoilt[chance.randrange(len(content))] ^= 1 << chance.randrange(8)
        yield spoilt


def python(code, *arguments, **env):
    env = {**ENVIRONMENT, "PYTHONPATH": str(ROOT / "postprocess"), **env}
    words = [sys.executable, "-B", "-c", "import onset, sys; " + code, *map(str, arguments)]
    return subprocess.run(words, env=env, capture_output=True, text=True, timeout=120)


def test_any_flipped_bit_or_zeroed_block_is_refused_by_name(study):
    study.write("x = [1, 2]", "field = 300").run()
    content = study.result.read_bytes()
    assert content[-16:] == b"onsetcrc%08x" % zlib.crc32(content[:-16])
    zeroed = [
        (content[:at] + bytes(4096) + content[at + 4096 :])[: len(content)]
        for at in range(4096, len(content), 4096)
    ]
    cut = [content[:-1], content[:-15], content[:-17], content[:-16] + bytes(16)]
    for spoilt in [*zeroed, *cut, *flips(content, 40)]:
        if spoilt != content:
            study.result.write_bytes(spoilt)
            said = study.command("show", study.result, expect=2, timeout=60).stderr
            assert f"{study.result}: the file is truncated or damaged" in said


def test_python_refuses_a_damaged_file_and_h5py_a_damaged_array(study):
    study.write("x = 1", "field = 300").run()
    with h5py.File(study.result) as f:
        place = f["arrays/0/mode/u"].id.get_chunk_info(0).byte_offset
    zero(study.result, place + 100)
    assert "the file is damaged" in python("onset.open(sys.argv[1])", study.result).stderr
    with h5py.File(study.result) as f, pytest.raises(OSError):
        f["arrays/0/mode/u"][:]


def test_a_file_without_a_checksum_neither_spins_nor_crashes(tmp_path):
    result = tmp_path / "result.h5"
    content = (DATA / "version-1.h5").read_bytes()
    for spoilt in flips(content, 120):
        result.write_bytes(spoilt)
        done = onset("show", result, expect=None, timeout=60)
        assert done.returncode == 0 or (done.returncode == 2 and str(result) in done.stderr)
    result.write_bytes(content)
    zero(result, 4096)
    assert "result.h5: the file is truncated" in onset("show", result, expect=2, timeout=60).stderr
    one = ("--fresh", "--set", "flow.e=0", "--set", "flow.re_z=0")
    assert len(run_case(tmp_path, DATA / "version-1.toml", *one, ranks=2, timeout=120)) == 1
    assert (tmp_path / "result.h5.bak").exists()


@pytest.fixture
def stopped(tmp_path):
    """What release 0.1.0 left of a sweep and of a simulation."""
    return shutil.copytree(DATA / "stopped", tmp_path / "stopped")


def test_an_earlier_releases_journal_and_arrays_resume(stopped):
    done = onset("run", "sweep.toml", program=MODEL, cwd=stopped)
    assert "resuming with 1 of 3" in done.stderr and "warning" not in done.stderr
    with h5py.File(stopped / "sweep.h5") as f:
        assert [f[f"arrays/{n}/mode/u"][3, 2] for n in range(3)] == [4 + 2j, 5 + 2j, 6 + 2j]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run_case(folder, SIMULATION)
    with h5py.File(folder / "result.h5") as f:
        return f["arrays/0/history/probes"][:]


def assert_like(unbroken, result):
    with h5py.File(result) as f:
        assert np.abs(f["arrays/0/history/probes"][:] - unbroken).max() < 1e-10


def test_an_earlier_releases_checkpoint_resumes(stopped, unbroken):
    (checkpoint,) = stopped.glob("simulation.h5.work/state-*.h5")
    # A mark shows that the run goes on from the checkpoint.
    with h5py.File(checkpoint, "r+") as f:
        f["arrays/history/c_mean"][0] = 7
    onset("run", "simulation.toml", cwd=stopped)
    assert_like(unbroken, stopped / "simulation.h5")
    with h5py.File(stopped / "simulation.h5") as f:
        assert f["arrays/0/history/c_mean"][0] == 7


def test_a_draft_does_not_block_the_next_checkpoint(stopped):
    (checkpoint,) = stopped.glob("simulation.h5.work/state-*.h5")
    checkpoint.with_suffix(".h5.draft").write_text("left by a kill")
    onset("run", "simulation.toml", "--point-time-limit", "0.001s", cwd=stopped, expect=1)
    assert show(stopped / "simulation.h5")[0]["message"].startswith("out of time")
    assert checkpoint.with_suffix(".h5.before").exists()


@pytest.mark.parametrize("start, both", [(8192, False), (-4096, False), (0, False), (8192, True)])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(tmp_path, unbroken, start, both):
    result = tmp_path / "result.h5"
    words = ("run", SIMULATION, "-o", result, "--set", "task.checkpoint_every=0")
    with Running(*words) as run:
        wait_until(lambda: list(tmp_path.glob("result.h5.work/*.before")), pause=0.002)
        run.process.send_signal(signal.SIGUSR1)
        assert run.finish()[0] == 75
    (last,) = tmp_path.glob("result.h5.work/state-*.h5")
    for path in [last, last.with_suffix(".h5.before")][: 1 + both]:
        zero(path, start)
    said = onset(*words, "--ranks-per-point", 2, ranks=2).stderr
    assert said.count(f"{last}: the file is truncated or damaged") == 1
    assert "the checkpoint before" in said and ("the point's start" in said) == both
    assert_like(unbroken, result)
    assert not last.parent.exists()


def test_a_damaged_state_gives_way_to_the_one_before(study):
    study.write("x = 1", "pause = 3\ntrace = true", "terms = 100")
    for limit in ("0.3s", "0.4s"):
        study.run("--point-time-limit", limit, expect=1)
    (before,) = study.work.glob("state-*.before")
    zero(before.with_suffix(""), -8)
    assert "the checkpoint before" in study.run().stderr
    assert study.assert_exact(1)[0]["resumed_at"] > 0


@pytest.mark.parametrize("sealed", [True, False])
@pytest.mark.parametrize("merged", [True, False])
def test_a_point_whose_arrays_are_damaged_is_computed_again(stopped, sealed, merged):
    result = stopped / "sweep.h5"
    first, second = sorted(stopped.glob("sweep.h5.work/arrays-*"))
    if sealed:
        content = first.read_bytes()
        first.write_bytes(content + b"onsetcrc%08x" % zlib.crc32(content))
        zero(first, 4096)
    else:
        os.truncate(first, first.stat().st_size // 2)
    words = ("merge", result, "-o", result) if merged else ("run", "sweep.toml")
    said = onset(*words, program=MODEL, cwd=stopped, expect=75 if merged else 0).stderr
    assert said.count(f"{first.name} is truncated or damaged") == 1 and second.name not in said
    onset("run", "sweep.toml", program=MODEL, cwd=stopped)
    with h5py.File(result) as f:
        assert [f[f"arrays/{n}/mode/u"][3, 2] for n in range(3)] == [4 + 2j, 5 + 2j, 6 + 2j]


@pytest.mark.parametrize("kilobytes", [4, 30, 60, 110, 200, 400])
def test_a_limit_on_file_size_with_fields_is_a_failed_write(study, kilobytes):
    study.write("x = { from = 0, to = 1, count = 12 }", "field = 1000")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1024 * kilobytes, 1024 * kilobytes))

    done = study.run(preexec_fn=limit, expect=1)
    assert done.stderr.count("File too large") == 1
    study.run()
    study.assert_exact(12)


def test_an_array_of_several_pieces_is_copied_whole(study):
    study.write("x = 1", "field = 50001").run()
    study.write("x = [1, 2]", "field = 50001").run()
    with h5py.File(study.result) as f:
        assert np.array_equal(f["arrays/0/mode/u"][:, 1], np.arange(1, 50002) + 1j)


@pytest.mark.parametrize("name", ["a" * 120 + "/" + "b" * 200, "run-12:30/ufs:x"])
@pytest.mark.parametrize("driver", ["ompio", "^ompio"])
def test_ranks_write_together_under_any_path(study, name, driver):
    study.result = study.folder / f"{name}.h5"
    study.result.parent.mkdir()
    study.write("x = 1", "field = 5")
    study.run("--ranks-per-point", 3, ranks=3, env={"OMPI_MCA_io": driver})
    with h5py.File(study.result) as f:
        assert list(f["arrays/0/mode/u"][:, 0]) == [1, 2, 3, 4, 5]


def test_python_reads_where_there_are_no_locks(study):
    study.write().run()
    env = {"LD_PRELOAD": str(FAULTS), "FAULT_NO_LOCKS": "1", "HDF5_USE_FILE_LOCKING": ""}
    assert "lock" in python("import h5py; h5py.File(sys.argv[1])", study.result, **env).stderr
    assert python("print(len(onset.open(sys.argv[1])))", study.result, **env).stdout == "12\n"


def test_a_reader_does_not_take_the_file_that_its_node_remembers(study):
    study.write("x = 1").run()
    shutil.copy(study.result, f"{study.result}.stale")
    study.write("x = [1, 2]").run()
    env = {"LD_PRELOAD": str(FAULTS), "FAULT_STALE": str(study.result)}
    plain = "import h5py; print(h5py.File(sys.argv[1]).attrs['points_done'])"
    assert python(plain, study.result, **env).stdout == "1\n"
    assert python("print(len(onset.open(sys.argv[1])))", study.result, **env).stdout == "2\n"
    assert study.command("show", study.result, "--format", "csv", env=env).stdout.count("\n") == 3
    assert "nothing to do" in study.run(env=env).stderr


@pytest.mark.parametrize(
    "words",
    [
        ["check", DATA / "version-1.toml"],
        ["show", DATA / "version-1.h5"],
        ["--help"],
        ["--version"],
    ],
)
def test_output_that_cannot_be_written_is_a_failure(words):
    with open("/dev/full", "w") as full:
        done = subprocess.run([ONSET, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1 and "No space left on device" in done.stderr
