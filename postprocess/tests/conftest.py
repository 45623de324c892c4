"""`run` computes a case with the built program, and `figure_of` draws it as `onset-plot` does."""

import itertools

import h5py
import harness
import numpy as np
import onset
import pytest
from onset import figures


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """run(case text or Path, *arguments) gives Results. Each case runs once a session."""
    done = {}

    def compute(case, *arguments, expect=0):
        if (case, arguments) not in done:
            folder = tmp_path_factory.mktemp("run")
            harness.run_case(folder, case, *arguments, expect=expect)
            done[case, arguments] = folder / "result.h5"
        return onset.open(done[case, arguments])

    return compute


@pytest.fixture
def figure_of(tmp_path):
    """figure_of(results, *others, figure=NAME, x=, y=) draws and saves, and gives the Figure."""

    def draw(results, *others, **options):
        drawn = results.plot(*others, **options)
        # The layout takes most of the time, and test_command.py runs it.
        drawn.set_layout_engine("none")
        figures.save(drawn, tmp_path / "figure.png", dpi=30)
        return drawn

    return draw


@pytest.fixture
def made_up(tmp_path):
    """made_up(task, axes, rows_of) writes a file in onset's layout, with no computation.

    rows_of(**point) gives a row or a list of rows, or None for a point that is not finished.
    An array is the first point's, unless its name begins with another's number.
    """
    count = itertools.count()

    def write(task, axes, rows_of, flow="model", arrays=None, **parameters):
        points = [dict(zip(axes, v, strict=True)) for v in itertools.product(*axes.values())]
        rows = []
        for number, point in enumerate(points):
            found = rows_of(**point) or []
            for row in found if isinstance(found, list) else [found]:
                last = {"error": 1e-6, "status": "ok", "message": ""}
                rows.append((number, {**parameters, **point, **row, **last, **row}))
        names = list(dict.fromkeys(name for _, row in rows for name in row))
        done = len({number for number, _ in rows})
        path = tmp_path / f"made-up-{next(count)}.h5"
        with h5py.File(path, "w") as f:
            f.attrs.update(format="onset", format_version=1, flow=flow, task=task)
            f.attrs.update(points_total=len(points), points_done=done, complete=done == len(points))
            f.create_group("parameters").attrs.update(parameters)
            f.create_group("axes").attrs["names"] = list(axes)
            f.create_group("table").attrs["columns"] = names
            f["axes"].update({name: list(values) for name, values in axes.items()})
            f["row_point"] = np.array([number for number, _ in rows], dtype=int)
            for name in names:
                kind = type(next(row[name] for _, row in rows if name in row))
                empty = {str: "", int: -(2**63), bool: False}.get(kind, np.nan)
                f["table"][name] = [row.get(name, empty) for _, row in rows]
                if kind in (str, int, bool):
                    f[f"missing/{name}"] = [name not in row for _, row in rows]
            for name, (values, dimensions) in (arrays or {}).items():
                place = f"arrays/{name}" if name[0].isdigit() else f"arrays/0/{name}"
                f[place] = values
                f[place].attrs["dimensions"] = dimensions
        return onset.open(path)

    return write
