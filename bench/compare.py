#!/usr/bin/env python3
"""Times onset beside its baselines, and prints each figure beside its target.

    bench/compare.py [--build FOLDER] [ROW ...]

Needs `cmake --build build --target onset bench`, and bench/baselines/install.sh for the baselines.
docs/performance.md says how each figure is measured.
"""

import argparse
import csv
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, linear_regression

from measure import Missing, Programs, Row, distance, quickest, run

BENCH = Path(__file__).resolve().parent
# The grids on which the thesis's method is tried, cheapest first.
LADDER = [(12, 4), (12, 8), (16, 8), (16, 12), (16, 16), (20, 16), (20, 20), (24, 20)]


@dataclass
class Figure:
    name: str
    value: float
    note: str = ""
    least: float | None = None
    most: float | None = None

    def __str__(self) -> str:
        target = ""
        if self.least is not None:
            target = f">= {self.least:<5g} {'met' if self.value >= self.least else 'MISSED'}"
        if self.most is not None:
            target = f"<= {self.most:<5g} {'met' if self.value <= self.most else 'MISSED'}"
        value = f"{self.value:.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"  {self.name:<44} {value:>8}  {target:<16} {self.note}".rstrip()


def seconds_of(row: Row) -> float:
    return float(row["seconds"])


def versus(own: float, own_error: float, other: float, other_error: float) -> str:
    return f"{own:.3g} s (error {own_error:.0e}) against {other:.3g} s (error {other_error:.0e})"


def surface(
    programs: Programs,
    kind: str,
    sample: Sequence[tuple[int, float, float]],
    published_grid: tuple[int, int],
    targets: tuple[float, float, float],
) -> Iterator[Figure]:
    """A whole sweep by onset, and steps in Re_z to a sample of (m, e, Re_z) by the thesis."""
    most_lu, most_megabytes, least_ratio = targets
    case = BENCH / f"cases/{kind}.toml"
    rows, cost = quickest(lambda: programs.sweep(case), lambda sweep: sweep[1].seconds)
    own = cost.seconds / len(rows)
    lu = programs.dense["lu"]["seconds"]
    note = f"{len(rows)} points in {cost.seconds:.3g} s; an LU takes {lu:.3g} s"
    yield Figure("LU factorisations of order 858 a point", own / lu, note, most=most_lu)
    yield Figure("peak memory, MB", cost.megabytes, most=most_megabytes)

    curves = []
    for m, e, re_z in sample:
        line = [row for row in rows if row["m"] == m and math.isclose(row["e"], e)]
        curve = sorted((row for row in line if row["re_z"] <= re_z), key=lambda row: row["re_z"])
        point = {"m": m, "e": e, "re_z": re_z, "tolerance": 1e-7}
        curves.append((curve[-3:], programs.points(f"{kind}-threshold", point)[0]))
    own_error = max(distance(curve[-1], exact) for curve, exact in curves)
    # The concentric points need one harmonic, and are counted as free.
    eccentric = fmean(row["e"] > 0 for row in rows)

    def ratio(name: str, steps: list[Row]) -> Figure:
        """The target holds only where the baseline, too, meets the tolerance."""
        other = eccentric * fmean(step["seconds"] for step in steps)
        error = max(distance(step, exact) for step, (_, exact) in zip(steps, curves, strict=True))
        solves = fmean(step["solves"] for step in steps)
        note = f"{versus(own, own_error, other, error)}, {solves:.1f} eigen-solves"
        return Figure(name, other / own, note, least=least_ratio if error <= 1e-4 else None)

    def timed(grid: tuple[int, int], tolerance: float, curve: list[Row]) -> Row:
        return quickest(lambda: programs.thesis(kind, grid, tolerance, *curve), seconds_of)

    def cheapest(curve: list[Row], exact: Row) -> Row:
        for grid in LADDER:
            try:
                step = programs.thesis(kind, grid, 1e-5, *curve)
            except RuntimeError:
                continue  # The grid is too coarse to hold the mode.
            if distance(step, exact) <= 1e-4:
                return timed(grid, 1e-5, curve)
        raise RuntimeError(f"the thesis's method does not reach 1e-4 at {exact}")

    steps = [timed(published_grid, 1e-6, curve) for curve, _ in curves]
    yield ratio("times the thesis on its grid, {}x{}".format(*published_grid), steps)
    yield ratio("times the thesis on the least grids for 1e-4", [cheapest(*c) for c in curves])


def default(programs: Programs) -> Iterator[Figure]:
    """The shipped surfaces of all modes, and that of m = 0, to 1e-4"""
    lu = programs.dense["lu"]["seconds"]
    dense = ("flow.e={from=0,to=0.7,step=0.025}", "flow.re_z={from=0,to=196,step=3.5}")
    for name, case, settings, most in [
        ("convective, all modes", "convective-surface", (), 3),
        ("the same, ten times as dense", "convective-surface", dense, 1),
        ("absolute, m = 0", "absolute-m0", (), 3),
        ("absolute, all modes", "absolute-surface", (), 15),
    ]:
        path = BENCH.parent / f"input/annulus/{case}.toml"
        rows, cost = programs.sweep(path, "grid.tolerance=1e-4", *settings)
        note = f"{len(rows)} points in {cost.seconds:.3g} s, {cost.megabytes:.0f} MB"
        yield Figure(f"LU a point: {name}", cost.seconds / len(rows) / lu, note, most=most)


def convective(programs: Programs) -> Iterator[Figure]:
    """176 convective thresholds to 1e-4, with their error estimates"""
    sample = [(0, 0.1, 35), (1, 0.3, 15), (0, 0.5, 45), (1, 0.7, 25)]
    return surface(programs, "convective", sample, (16, 16), (5, 300, 100))


def absolute(programs: Programs) -> Iterator[Figure]:
    """56 absolute thresholds of m = 0 to 1e-4, with pinch checks on onset's side only"""
    sample = [(0, 0.1, 40), (0, 0.4, 30), (0, 0.7, 50)]
    return surface(programs, "absolute", sample, (16, 8), (30, 500, 20))


def step(programs: Programs) -> Iterator[Figure]:
    """the absolute threshold at e = 0.7, Re_z = 50 to five digits, as one step of a curve"""
    places = [{"m": 0, "re_z": 50, "e": e, "tolerance": 1e-5} for e in (0.6, 0.65, 0.7)]
    *curve, exact = quickest(
        lambda: programs.points("absolute-threshold", *places, {"tolerance": 1e-7}),
        lambda rows: seconds_of(rows[-2]),
    )
    own = curve[-1]["seconds"]
    # The whole step takes many minutes on 32x32. Newton's method is the same on a coarse grid.
    solves = programs.thesis("absolute", (16, 8), 1e-6, *curve)["solves"]
    one = quickest(
        lambda: programs.thesis("absolute", (32, 32), 0, {**places[-1], **exact}), seconds_of
    )
    note = (
        f"{own:.3g} s (error {distance(curve[-1], exact):.0e}) against {solves} eigen-solves of "
        f"{one['seconds']:.3g} s (error of omega {one['miss']:.0e})"
    )
    yield Figure("times the thesis on 32x32", solves * one["seconds"] / own, note, least=1000)


def table(programs: Programs) -> Iterator[Figure]:
    """the thesis's method against its table 5.1, from onset's thresholds as guesses"""
    lines = (BENCH / "cases/table-5.1.csv").read_text().splitlines()
    published = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    places = [{"m": row["m"], "e": row["e"], "re_z": 50, "tolerance": 1e-4} for row in published]
    for row, guess in zip(published, programs.points("absolute-threshold", *places), strict=True):
        for harmonics in (8, 16):
            found = programs.thesis("absolute", (16, harmonics), 1e-6, guess)["re_omega"]
            printed = row[f"16x{harmonics}"]
            name = f"m = {row['m']}, e = {row['e']}, 16x{harmonics}: difference"
            yield Figure(name, abs(found - float(printed)), f"{found:.3f} for {printed}", most=0.01)


def fenicsx(programs: Programs) -> Iterator[Figure]:
    """one eccentric base flow, and the eigenvalue nearest a shift to 1e-5"""
    point = {"e": 0.5, "re_omega": 150, "re_z": 50, "k": 3, "shift_r": 1.2, "shift_i": 0.1}
    own, exact = programs.points("spectrum", {**point, "count": 1}, {"tolerance": 1e-9})

    def error(row: Row) -> float:
        return abs(
            complex(row["omega_r"], row["omega_i"]) / complex(exact["omega_r"], exact["omega_i"])
            - 1
        )

    petsc = "/usr/lib/petscdir/petsc-complex"
    if not Path(petsc, "lib/python3/dist-packages/dolfinx").exists():
        raise Missing("FEniCSx")
    script = ("/usr/bin/python3", BENCH / "baselines/fenicsx_eigenvalue.py")
    folders = {"PETSC_DIR": petsc, "SLEPC_DIR": "/usr/lib/slepcdir/slepc-complex"}
    # For each degree, the first of these cells across and round the gap that is accurate enough.
    runs = {}
    for degree, cells in {6: [(2, 12), (3, 12), (4, 20)], 4: [(4, 16), (6, 24), (8, 32)]}.items():
        for mesh in cells:
            row = run(*script, degree, *mesh, 0.5, *point.values(), **folders).rows[0]
            if error(row) <= 1e-5:
                runs[(degree, *mesh)] = row
                break
    if not runs:
        raise RuntimeError("FEniCSx does not reach 1e-5 on these meshes")
    best = min(runs, key=lambda mesh: runs[mesh]["seconds"])
    other = runs[best]["seconds"]
    note = versus(own["seconds"], error(own), other, error(runs[best]))
    note += ", degree {} on {}x{} cells".format(*best)
    yield Figure("times FEniCSx with SLEPc", other / own["seconds"], note, least=30)


def dedalus(programs: Programs) -> Iterator[Figure]:
    """the concentric critical curve of m = 1, Re_z = 0 to 50 by 5, to 1e-5"""
    sweep = range(0, 51, 5)
    own, exact = (
        programs.points(
            "convective-threshold", *({"m": 1, "re_z": z, "tolerance": tolerance} for z in sweep)
        )
        for tolerance in (1e-5, 1e-9)
    )
    python = programs.build / "bench/dedalus/bin/python"
    if not python.exists():
        raise Missing("Dedalus")
    guess = [f"{exact[0][name]:.2g}" for name in ("re_omega", "k_r", "omega_r")]
    for size in (20, 24, 32):
        script = BENCH / "baselines/dedalus_neutral_curve.py"
        other = run(python, script, size, 1, 0.5, *guess, *sweep).rows[0]
        error = max(map(distance, other["rows"], exact))
        if error <= 1e-5:
            break
    seconds = sum(row["seconds"] for row in own)
    note = versus(seconds, max(map(distance, own, exact)), other["seconds"], error)
    yield Figure("times Dedalus", other["seconds"] / seconds, f"{note}, {size} polynomials", 30)


def scaling(programs: Programs) -> Iterator[Figure]:
    """a base flow and an eigenvalue on the grids 16xK, K = 16 to 160"""
    point = {"e": 0.5, "re_omega": 150, "re_z": 50, "k": 3, "shift_r": 1.2, "shift_i": 0.1}
    sizes = [16, 28, 50, 90, 160]
    rows = [
        programs.points("spectrum", {**point, "count": 1, "radial": 16, "harmonics": size})[0]
        for size in sizes
    ]
    for name, unit, values in [
        ("time", "s", [row["seconds"] for row in rows]),
        ("memory", "MB", [row["memory"] - row["idle_memory"] for row in rows]),
    ]:
        power = linear_regression(list(map(math.log, sizes)), list(map(math.log, values))).slope
        note = ", ".join(f"{value:.3g}" for value in values) + f" {unit}"
        yield Figure(f"the power of K in the {name}", power, note, most=1.2)


def large(programs: Programs) -> Iterator[Figure]:
    """one convective threshold on the grid 64x128, on one rank and on two; needs two idle cores"""
    point = {"m": 1, "e": 0.7, "re_z": 50, "radial": 64, "harmonics": 128}
    one, two = (programs.points("convective-threshold", point, ranks=n)[0] for n in (1, 2))
    note = f"{one['memory']:.0f} MB on one rank, {two['memory']:.0f} MB on two"
    yield Figure("memory in all, GB", 1e-3 * max(one["memory"], two["memory"]), note, most=6)
    yield Figure("one of two ranks over one alone", two["rank_memory"] / one["memory"], most=0.65)
    note = f"{one['wall']:.3g} s and {two['wall']:.3g} s by the clock"
    yield Figure("times as fast on two ranks", one["wall"] / two["wall"], note, least=1.4)
    yield Figure("relative difference of the two answers", distance(two, one), most=1e-7)


def kernels(programs: Programs) -> Iterator[Figure]:
    """the main kernels' rates, in percent of zgemm's"""
    zgemm = programs.dense["zgemm"]["gflops"]
    yield Figure("zgemm of order 858, GFlop/s", zgemm)
    for row in programs.kernels(16, 8, 32, 32, 64, 128):
        yield Figure(row["kernel"], 100 * row["gflops"] / zgemm, f"{1e3 * row['seconds']:.3g} ms")


ROWS: dict[str, Callable[[Programs], Iterator[Figure]]] = {
    row.__name__: row
    for row in (
        default,
        convective,
        absolute,
        step,
        fenicsx,
        dedalus,
        scaling,
        large,
        kernels,
        table,
    )
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="rows:\n" + "\n".join(f"  {name:<12}{row.__doc__}" for name, row in ROWS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        usage=argparse.SUPPRESS,
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="all, if none is named")
    parser.add_argument("--build", type=Path, default=BENCH.parent / "build", metavar="FOLDER")
    arguments = parser.parse_args()
    for name in set(arguments.rows) - set(ROWS):
        parser.error(f"no row is called {name}: choose from {', '.join(ROWS)}")
    if not (arguments.build / "bench/points").exists():
        parser.error(f"first run: cmake --build {arguments.build} --target onset bench")

    programs = Programs(arguments.build)
    failed = False
    for name in arguments.rows or ROWS:
        print(f"{name}: {ROWS[name].__doc__}", flush=True)
        try:
            for figure in ROWS[name](programs):
                print(figure, flush=True)
        except Missing as missing:
            print(f"  skipped for want of {missing}: run bench/baselines/install.sh, then CMake")
        except RuntimeError as error:
            print(f"  failed: {error}", flush=True)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
