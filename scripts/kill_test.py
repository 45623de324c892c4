#!/usr/bin/python3
"""Kills runs at random moments, on 1 to 3 unlike ranks, and counts what goes wrong.

    scripts/kill_test.py --kills 1000      a sweep, a branch and a simulation, a third each
    scripts/kill_test.py input/annulus/quick-surface.toml --kills 100

A point is lost if `onset show` printed it just before a SIGKILL, and does not after it. A resume
has failed if the file does not open in h5py, if the next run warns or ends with an error, or if
its final table is not that of an unbroken run. A run that completes starts again, until the kills
are used up. The seed fixes the ranks and the delays, but not how far a run has come by then.
"""

import argparse
import dataclasses
import random
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import h5py

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "cli"))
from harness import ONSET, ROOT, Running, onset, show  # noqa: E402

Row = dict[str, Any]
# Ranks, and ranks a point.
LAYOUTS = [(1, 1), (2, 1), (3, 1), (2, 2), (3, 3)]


@dataclasses.dataclass
class Trial:
    case: Path
    settings: list[str]
    #: The seconds that a run may live.
    longest: float
    #: Its steps and grids follow the rounding, so only its numbers agree, and to this.
    adaptive_to: float = 0


STANDARD = [
    Trial(
        ROOT / "input/annulus/quick-base-flow.toml",
        ["flow.e={from=0, to=0.7, count=15}", "flow.re_omega={from=20, to=200, count=10}"],
        0.6,
    ),
    # A search saves its state after 2 s.
    Trial(ROOT / "input/disks/quick-pitchfork.toml", ["task.step=0.005"], 3, 1e-6),
    # It spends much of its time in writing checkpoints.
    Trial(
        ROOT / "tests/cli/data/stopped/simulation.toml",
        ["task.checkpoint_every=0", "task.sample_every=0.1", "task.time=20", "grid.harmonics=4"],
        0.6,
    ),
]


def difference(rows: list[Row], reference: list[Row], skipped: str = "") -> float:
    """The largest difference between two tables: relative, or absolute for numbers under 1."""
    if len(rows) != len(reference):
        return float("inf")
    worst = 0.0
    for row, expected in zip(rows, reference, strict=True):
        for name, wanted in expected.items():
            if isinstance(wanted, float) and isinstance(row[name], float):
                worst = max(worst, abs(row[name] - wanted) / max(abs(wanted), 1))
            elif row[name] != wanted and name != skipped:
                return float("inf")
    return worst


def read_through(_: str, item: h5py.HLObject) -> None:
    if isinstance(item, h5py.Dataset):
        item[()]


class Killer:
    def __init__(self, trial: Trial, options: argparse.Namespace, result: Path) -> None:
        self.trial, self.options, self.result = trial, options, result
        settings = [word for setting in trial.settings for word in ("--set", setting)]
        self.words = ["run", trial.case, "-o", result, *settings]
        self.kills = self.lost = self.failed = self.tables = 0
        self.worst = 0.0

    def fail(self, why: str) -> None:
        self.failed += 1
        print(f"{self.trial.case.name}, after {self.kills} kills: {why}", file=sys.stderr)

    def rows(self) -> list[Row]:
        return list(show(self.result, self.options.program)) if self.result.exists() else []

    def kill_once(self, chance: random.Random) -> bool:
        """Runs for a random time. Returns whether it had to be killed."""
        ranks, per_point = chance.choice(LAYOUTS)
        delay, during_start = chance.uniform(0, self.trial.longest), chance.random() < 0.1
        words = [*self.words, "--ranks-per-point", per_point]
        with Running(*words, ranks=ranks, program=self.options.program) as run:
            said = "" if during_start else run.process.stderr.readline()
            time.sleep(delay)
            before = self.rows()
            code = run.process.poll()
            run.kill()
            said += run.process.stderr.read()
        if code or "warning" in said:
            self.fail(f"exit {code}\n{said}")
        if code is not None:
            return False
        self.kills += 1
        after = self.rows()
        self.lost += sum(row not in after for row in before)
        try:
            if self.result.exists():
                with h5py.File(self.result) as file:
                    file.visititems(read_through)
        except OSError as error:
            self.fail(str(error))
        return True

    def run(self, kills: int, chance: random.Random) -> None:
        onset(*self.words, program=self.options.program, timeout=None)
        reference = self.rows()
        tolerance = max(self.options.tolerance, self.trial.adaptive_to)
        while self.kills < kills and self.failed < 10:
            self.result.unlink()
            while self.kills < kills and self.kill_once(chance):
                pass
            done = onset(*self.words, program=self.options.program, timeout=None, expect=None)
            change = difference(self.rows(), reference, "modes" if self.trial.adaptive_to else "")
            self.tables += 1
            self.worst = max(self.worst, change)
            if done.returncode != 0 or "warning" in done.stderr or change > tolerance:
                self.fail(f"exit {done.returncode}, a table off by {change:.1e}\n{done.stderr}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", type=Path, nargs="?")
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--longest", type=float, default=3, help="seconds that CASE may live")
    parser.add_argument("--tolerance", type=float, default=1e-8, help="between final tables")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--program", type=Path, default=ONSET)
    options = parser.parse_args()
    chance = random.Random(options.seed)

    trials = [Trial(options.case, [], options.longest)] if options.case else STANDARD
    faults = 0
    for number, trial in enumerate(trials):
        with tempfile.TemporaryDirectory() as folder:
            killer = Killer(trial, options, Path(folder) / "result.h5")
            killer.run(len(range(number, options.kills, len(trials))), chance)
        faults += killer.lost + killer.failed
        print(
            f"{trial.case.name}: {killer.kills} kills, {killer.lost} lost points, "
            f"{killer.failed} failed resumes; {killer.tables} final tables within "
            f"{killer.worst:.1e} of the unbroken",
            flush=True,
        )
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
