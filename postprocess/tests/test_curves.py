"""What is joined and what is marked, on made-up results whose right picture is known."""

import numpy as np
import pytest
from onset import ResultError, figures


def two_modes(re_z, e=0.0):
    """Two straight critical curves that cross at re_z = 35."""
    heights = [100 + 2.0 * re_z, 152.5 + 0.5 * re_z]
    m = int(np.argmin(heights))
    return {"m": m, "re_omega": heights[m] + 50 * e, "k_r": 3.0 + m + re_z / 100, "omega_r": 1.0}


def spans(ax, style=None):
    """The intervals of the abscissa that some curve joins."""
    found = set()
    for line in ax.lines:
        x, y = (np.asarray(values, dtype=float) for values in line.get_data())
        if line.get_linestyle() != "None" and style in (None, line.get_linestyle()):
            found |= {(a, b) for a, b, s in zip(x, x[1:], y[1:] + y[:-1], strict=False) if s == s}
    return found


def joined(ax, x):
    return any(a < x < b for a, b in spans(ax))


def marks(ax, label):
    return [list(p) for line in ax.lines if line.get_label() == label for p in line.get_xydata()]


RE_Z = [60.0, 0.0, 10.0, 20.0, 30.0, 40.0, 50.0]


def test_a_change_of_mode_is_a_corner_of_the_threshold_and_a_gap_in_k(made_up, figure_of):
    results = made_up("convective-threshold", {"re_z": RE_Z}, two_modes)
    threshold, wavenumber, _ = figure_of(results).axes
    assert marks(threshold, "change of mode") == [pytest.approx([35, 170])]
    assert all(joined(threshold, x) for x in range(1, 60, 3) if x % 5)
    assert [joined(wavenumber, x) for x in (25, 33, 37, 45)] == [True, False, False, True]


@pytest.mark.parametrize("status", ["failed", "unresolved", "no-threshold", None])
def test_no_line_crosses_a_point_that_is_not_ok(made_up, figure_of, status):
    def row(re_z):
        if re_z != 20:
            return two_modes(re_z)
        return status and {**(two_modes(re_z) if status == "unresolved" else {}), "status": status}

    results = made_up("convective-threshold", {"re_z": RE_Z}, row)
    drawn = figure_of(results, figure="curves")
    ax = drawn.axes[0]
    assert [joined(ax, x) for x in (5, 15, 25, 45)] == [True, False, False, True]
    if status:
        assert [x for x, _ in marks(ax, status.replace("-", " "))] == [20]
    else:
        assert "unfinished: 6 of 7 points" in [text.get_text() for text in drawn.texts]


def test_a_jump_is_not_joined_but_a_steep_curve_is(made_up, figure_of):
    axes = {"a": np.linspace(0, 1, 11)}
    results = made_up("new", axes, lambda a: {"step": a + (a > 0.55), "steep": np.exp(9 * a)})
    step, steep = figure_of(results).axes
    assert len(spans(step)) == 9 and not joined(step, 0.55)
    assert len(spans(steep)) == 10


def test_a_handover_is_marked_where_the_file_puts_it(made_up, figure_of):
    def row(e):
        handover = {"handover_in": "e", "handover_at": 0.27, "handover_re_omega": 471.0}
        common = {"re_omega": 470 - 90 * abs(e - 0.27), "k_r": 1 + e, "k_i": -3.0, "omega_r": 0.5}
        return {**common, **(handover if e == 0.3 else {})}

    drawn = figure_of(made_up("absolute-threshold", {"e": [0.1, 0.2, 0.3, 0.4]}, row))
    assert marks(drawn.axes[0], "change of pinch") == [[0.27, 471]]
    assert joined(drawn.axes[0], 0.25) and not joined(drawn.axes[1], 0.25)


def test_the_envelope_of_swept_modes_bends_where_they_cross(made_up, figure_of):
    def row(re_z, m):
        return {"re_omega": [100 + 2 * re_z, 152.5 + re_z / 2][m], "k_r": 3.0, "omega_r": 1.0}

    results = made_up("convective-threshold", {"re_z": RE_Z, "m": [0, 1]}, row)
    ax = figure_of(results).axes[0]
    assert marks(ax, "change of mode") == [pytest.approx([35, 170], abs=0.1)]


def test_convective_is_dotted_beside_absolute(made_up, figure_of):
    axes = {"e": [0.0, 0.2], "re_z": RE_Z}
    convective = made_up("convective-threshold", axes, two_modes)
    absolute = made_up(
        "absolute-threshold", axes, lambda **p: {**two_modes(**p), "re_omega": 400.0}
    )
    ax = figure_of(absolute, convective).axes[0]
    curves = [line for line in ax.lines if len(line.get_xdata()) and line.get_linestyle() != "None"]
    assert [line.get_linestyle() == "-" for line in curves] == [True, True, False, False]
    assert curves[0].get_color() == curves[2].get_color() != curves[1].get_color()
    with pytest.raises(ResultError, match="no place beside"):
        absolute.plot(made_up("growth", axes, lambda **p: {"omega_i": 1.0}))


@pytest.mark.parametrize("spoilt", [1, 12])
def test_every_figure_of_a_surface_with_holes_is_drawn(made_up, figure_of, spoilt):
    count = iter(range(99))

    def row(e, re_z):
        good = two_modes(re_z, e)
        return {**good, "status": "unresolved"} if next(count) < spoilt else good

    results = made_up("convective-threshold", {"e": [0.0, 0.2, 0.4], "re_z": RE_Z[3:]}, row)
    names = [entry.name for entry in figures.available(results)]
    assert names[0] == "summary" and {"map", "surface", "curves", "table"} < set(names)
    drawn = {name: figure_of(results, figure=name) for name in names}
    assert len(marks(drawn["map"].axes[0], "unresolved")) == spoilt
    faces = sum(len(c.get_paths()) for c in drawn["surface"].axes[0].collections)
    assert faces == (5 if spoilt == 1 else 0)


def test_any_task_has_a_figure(made_up, figure_of):
    z = np.linspace(0, 1, 9)
    arrays = {"z": (z, ["z"]), "f": (z**2, ["z"])}
    (ax,) = figure_of(made_up("new", {}, lambda: {"answer": 4.0}, arrays=arrays)).axes
    assert ax.lines[0].get_ydata() == pytest.approx(z**2)
    (ax,) = figure_of(made_up("new", {}, lambda: {"answer": 4.25})).axes
    assert ax.tables[0][1, 0].get_text().get_text() == "4.25"


def test_a_gain_is_joined_where_another_m_takes_over(made_up, figure_of):
    def row(time):
        return {"gain": 5 - time, "m": int(10 - time), "k": 1 + time}

    gain, wavenumber = figure_of(made_up("transient-growth", {"time": [1.0, 2.0]}, row)).axes
    assert joined(gain, 1.5) and not joined(wavenumber, 1.5)
