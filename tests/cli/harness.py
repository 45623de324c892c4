"""Runs the built program as a user does. ONSET_BUILD names the build folder."""

import contextlib
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ONSET_BUILD", ROOT / "build"))
ONSET = BUILD / "onset"
# The same command line, with tasks that have closed forms in place of the flows.
MODEL = BUILD / "tests" / "onset-model"
FAULTS = BUILD / "tests" / "libfaults.so"
UNLIKE_NODES = ROOT / "tests/support/unlike-nodes.sh"


def _launcher():
    """That of the MPI which the build uses."""
    cache = BUILD / "CMakeCache.txt"
    found = cache.exists() and re.search(r"^MPIEXEC_EXECUTABLE:\w+=(/.*)", cache.read_text(), re.M)
    return found[1] if found else "mpirun"


MPIRUN = _launcher()
IS_MPICH = "hydra" in os.path.realpath(MPIRUN)
ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if not name.startswith("SLURM_")},
    **dict(line.split("=", 1) for line in (ROOT / "tests/support/mpi.env").read_text().split()),
    "ONSET_YIELDING": str(BUILD / "tests" / "libyielding.so"),
}


def command(*arguments, ranks=1, program=ONSET):
    launcher = [MPIRUN, "-n", str(ranks), str(UNLIKE_NODES)] if ranks > 1 else []
    return [*launcher, str(program), *map(str, arguments)]


def onset(*arguments, ranks=1, program=ONSET, expect=0, timeout=600, env=None, **options):
    """Runs one command and returns the finished process. `expect=None` takes any exit code.

    A variable that `env` gives as None is unset.
    """
    done = subprocess.run(
        command(*arguments, ranks=ranks, program=program),
        env={k: v for k, v in {**ENVIRONMENT, **(env or {})}.items() if v is not None},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
        **options,
    )
    assert expect is None or done.returncode == expect, f"exit {done.returncode}\n{done.stderr}"
    return done


def show(result, program=ONSET):
    """The rows of a result file, as dictionaries."""
    return json.loads(onset("show", result, "--format", "json", program=program).stdout)


def run_case(folder, case, *arguments, name="result", program=ONSET, **options):
    """Runs a case, given as TOML text or as a Path, into folder/NAME.h5, and returns its rows.

    rows = run_case(tmp_path, ROOT / "input/x.toml", "--set", "flow.e=0.3", ranks=2)
    """
    if isinstance(case, str):
        text, case = case, folder / f"{name}.toml"
        case.write_text(text)
    result = folder / f"{name}.h5"
    onset("run", case, "-o", result, *arguments, program=program, **options)
    return show(result, program)


def wait_until(condition, timeout=120, pause=0.03):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return value


def children(parent):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == parent:
                found.append(int(stat.parent.name))
    return sorted(found)


class Running:
    """A command in the background. Whatever is left of it is killed when its `with` ends."""

    def __init__(self, *arguments, ranks=1, program=ONSET, env=None):
        self.launched = ranks > 1
        self.process = subprocess.Popen(
            command(*arguments, ranks=ranks, program=program),
            env={**ENVIRONMENT, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )

    def ranks(self):
        """The process ids of the ranks, in the order in which they were started."""
        if not self.launched:
            return [self.process.pid]
        # MPICH starts them through a proxy.
        return [pid for child in children(self.process.pid) for pid in children(child) or [child]]

    def kill(self):
        if self.process.poll() is None:
            # Stopped first, a process can start none that the list would miss.
            family = [self.process.pid]
            for pid in family:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGSTOP)
                family += children(pid)
            for pid in reversed(family):
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        self.process.wait()

    def finish(self, timeout=120):
        """Waits for the end, and returns the exit code and standard error."""
        errors = self.process.communicate(timeout=timeout)[1]
        return self.process.returncode, errors

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.process.stderr.close()
