#!/usr/bin/env python3
"""Solves a seeded random sample of the annulus's whole range, each point by itself.

    bench/box.py [--seed N] [--count N] [--verbose] [convective|absolute ...]

It prints the share that is settled and the cost in dense LU factorisations of order 858. Needs
`cmake --build build --target bench`. docs/performance.md gives the figures.
"""

import argparse
import json
import math
import random
import resource
import subprocess
from collections.abc import Iterator
from pathlib import Path

from measure import Programs, Row

COUNTS = {"convective": 100, "absolute": 30}


def sample(seed: int, count: int) -> Iterator[Row]:
    """Half of the gaps are drawn on a log scale, half have axial flow, and a third have mu."""
    draw = random.Random(seed)

    def on_log_scale(low: float, high: float) -> float:
        return math.exp(draw.uniform(math.log(low), math.log(high)))

    for index in range(count):
        eta = 1 - on_log_scale(1e-3, 0.9) if index % 2 else draw.uniform(0.1, 0.999)
        point = {
            "eta": eta,
            "e": draw.uniform(0, 0.95),
            "re_z": on_log_scale(1, 1000) if index // 2 % 2 else 0.0,
            "mu": draw.uniform(-1, 0.8 * eta**2) if index % 3 == 0 else 0.0,
        }
        yield {name: round(value, 5) for name, value in point.items()}


def solve(build: Path, kind: str, point: Row, seconds: int) -> Row:
    """The row of one point, or one that says that it was stopped after so much CPU time."""
    words = [f"{name}={value:.5f}" for name, value in point.items()]
    done = subprocess.run(
        [build / "bench/points", f"{kind}-threshold", "tolerance=1e-4", *words],
        capture_output=True,
        text=True,
        check=False,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds)),
    )
    if done.returncode == 0:
        return dict(json.loads(done.stdout))
    return {"status": "stopped", "seconds": seconds, "message": done.stderr.strip()[-200:]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", metavar="convective|absolute", default=list(COUNTS))
    parser.add_argument("--build", type=Path, default=Path(__file__).parent.parent / "build")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, help="points of each kind")
    parser.add_argument("--seconds", type=int, default=600, help="CPU time that stops a point")
    parser.add_argument("--verbose", action="store_true", help="print every point")
    arguments = parser.parse_args()
    lu = Programs(arguments.build).dense["lu"]["seconds"]
    for kind in arguments.kinds:
        costs, settled = [], 0
        for point in sample(arguments.seed, arguments.count or COUNTS[kind]):
            row = solve(arguments.build, kind, point, arguments.seconds)
            costs.append(row["seconds"] / lu)
            is_settled = row["status"] in ("ok", "no-threshold")
            settled += is_settled
            if arguments.verbose or not is_settled:
                found = (f"{n}={row[n]:.6g}" for n in ("re_omega", "k_r", "m") if n in row)
                place = (f"{name}={value}" for name, value in point.items())
                note = row.get("message", "")
                print(*place, f"| {costs[-1]:.0f} LU", row["status"], *found, note, flush=True)
        costs.sort()
        median, tail = (costs[math.ceil(share * len(costs)) - 1] for share in (0.5, 0.9))
        print(
            f"{kind}: {settled} of {len(costs)} settled; median {median:.3g} LU, "
            f"90% under {tail:.0f} LU; an LU takes {lu:.3g} s"
        )


if __name__ == "__main__":
    main()
