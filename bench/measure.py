"""Running the programs that bench/compare.py compares, and reading what they cost."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

Row = dict[str, Any]
T = TypeVar("T")


class Missing(Exception):
    """A baseline is not installed."""


@dataclass
class Run:
    output: str
    seconds: float  # Of CPU time, start-up included.
    megabytes: float

    @property
    def rows(self) -> list[Row]:
        return [json.loads(line) for line in self.output.splitlines() if line.startswith("{")]


def run(*command: object, **environment: str) -> Run:
    """Runs a command with one thread."""
    words = [str(word) for word in command]
    settings = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **environment}
    with tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(
            words, stdout=subprocess.PIPE, stderr=errors, text=True, env=settings
        )
        assert child.stdout is not None
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != 0:
            errors.seek(0)
            raise RuntimeError(f"{' '.join(words)} failed:\n{errors.read()[-2000:]}")
    return Run(output, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024e-6)


def quickest(measure: Callable[[], T], seconds: Callable[[T], float]) -> T:
    """The quickest of three runs, since a shared machine only ever adds to a time."""
    return min((measure() for _ in range(3)), key=seconds)


def wavenumber(row: Row) -> complex:
    return complex(row["k_r"], row.get("k_i") or 0)


def distance(row: Row, exact: Row) -> float:
    """The largest relative error of a threshold's Re_Omega, k and omega_r.

    As in onset's own estimate, a small frequency is measured against the viscous rate.
    """
    k = wavenumber(exact)
    rate = (abs(k) ** 2 + 9.87) / exact["re_omega"]
    return float(
        max(
            abs(row["re_omega"] / exact["re_omega"] - 1),
            abs(wavenumber(row) / k - 1),
            abs(row["omega_r"] - exact["omega_r"]) / max(abs(exact["omega_r"]), rate),
        )
    )


class Programs:
    """The programs of one build folder."""

    def __init__(self, build: Path) -> None:
        self.build = build

    @cached_property
    def dense(self) -> dict[str, Row]:
        """The time and rate of `zgemm`, and of the `lu` of order 858."""
        return {row["kernel"]: row for row in self.kernels()}

    def kernels(self, *grids: int) -> list[Row]:
        return run(self.build / "bench/kernels", *grids).rows

    def points(self, task: str, *points: Row, ranks: int = 1) -> list[Row]:
        """Solves points at eta = 0.5 in one process; each keeps the settings of the last."""
        words = ["eta=0.5"]
        for point in points:
            words += [f"{name}={value}" for name, value in point.items()] + ["+"]
        launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
        rows = run(*launcher, self.build / "bench/points", task, *words[:-1]).rows
        if any(row["status"] != "ok" for row in rows):
            raise RuntimeError(f"{task} did not settle every point: {rows}")
        return [{**point, **row} for point, row in zip(points, rows, strict=True)]

    def sweep(self, case: Path, *settings: str) -> tuple[list[Row], Run]:
        """Runs a case file as a user does, result file included."""
        with tempfile.TemporaryDirectory() as folder:
            result = Path(folder) / "result.h5"
            options = [word for setting in settings for word in ("--set", setting)]
            cost = run(self.build / "onset", "run", case, "-o", result, *options)
            table = run(self.build / "onset", "show", result, "--format", "json")
        return json.loads(table.output), cost

    def thesis(self, kind: str, grid: tuple[int, int], tolerance: float, *curve: Row) -> Row:
        """The thesis's step to the last point of a curve, by linear extrapolation from the two
        before it; from itself, if it is alone."""
        program = self.build / "bench/thesis"
        if not program.exists():
            raise Missing("ARPACK")
        older, last, point = curve if len(curve) > 1 else curve * 3
        guess = [
            2 * (last.get(name) or 0) - (older.get(name) or 0)
            for name in ("re_omega", "k_r", "k_i", "omega_r")
        ]
        place = (0.5, point["e"], point["re_z"], last["re_omega"])
        return run(program, kind, *grid, tolerance, *place, *guess).rows[0]
