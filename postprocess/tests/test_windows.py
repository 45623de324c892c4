"""Stable windows and located boundaries, on made-up results whose right picture is known."""

import numpy as np
import pytest
from test_curves import joined, marks

RE_Z = [0.0, 50.0, 100.0, 150.0, 200.0, 250.0, 300.0]


def closing_window(re_z, e=0.0):
    """Stable at first, then up to a threshold, then in a window, which closes near re_z = 240."""
    low, high = max(0.0, re_z * (1 + e) - 120), 120 + 50 * e + re_z / 20
    if re_z == 0 or low >= high:
        stability = "always-unstable" if re_z else "always-stable"
        return {"status": "no-threshold", "stability": stability}
    row = {"re_omega": high, "k_r": 3.0, "omega_r": 1.0}
    return {**row, "stability": "window", "stable_from": low}


def shaded(ax, label, x, y):
    regions = [region for region in ax.collections if region.get_label() == label]
    return any(path.contains_point((x, y)) for region in regions for path in region.get_paths())


def test_the_window_is_shaded_and_nothing_else(made_up, figure_of):
    results = made_up("convective-threshold", {"re_z": [*RE_Z, 350.0]}, closing_window)
    ax = figure_of(results, figure="curves").axes[0]
    inside = [(25, 120), (75, 40), (175, 60), (175, 125), (245, 130)]
    outside = [(25, 125), (75, 128), (175, 50), (125, 28), (275, 131), (325, 100)]
    assert all(shaded(ax, "stable", *point) for point in inside)
    assert not any(shaded(ax, "stable", *point) for point in outside)
    assert marks(ax, "always stable") == [[0, 1]]
    assert marks(ax, "always unstable") == [[300, 0], [350, 0]]


def test_several_curves_shade_what_all_agree_on(made_up, figure_of):
    results = made_up("convective-threshold", {"e": [0.0, 0.5], "re_z": RE_Z}, closing_window)
    ax = figure_of(results, figure="curves").axes[0]
    found = [shaded(ax, "stable on every curve", *p) for p in [(140, 110), (140, 60), (220, 120)]]
    assert found == [True, False, False]
    for name in ("map", "surface"):
        ax = figure_of(results, figure=name).axes[0]
        assert len(marks(ax, "always unstable")) == 4
        assert len(marks(ax, "unstable below a window too")) == 5


@pytest.mark.parametrize("words", ["unstable at every", "absolutely unstable at a"])
def test_an_older_file_tells_by_its_message(made_up, figure_of, words):
    def row(re_z):
        none = {"status": "no-threshold", "message": words if re_z else "stable at every"}
        return {"re_omega": 100.0, "k_r": 3.0, "omega_r": 1.0} if re_z == 50 else none

    ax = figure_of(made_up("convective-threshold", {"re_z": RE_Z[:3]}, row), figure="curves").axes[
        0
    ]
    assert (marks(ax, "no threshold"), marks(ax, "always unstable")) == ([[0, 1]], [[100, 0]])


def test_a_window_is_drawn_in_the_units_of_the_rotation_rate(made_up, figure_of):
    def row(flow_rate):
        plain = {"re_z": 1e4 * flow_rate, **closing_window(1e4 * flow_rate)}
        return {**plain, "rotation_rate": plain["re_omega"] / 10}

    results = made_up("convective-threshold", {"flow_rate": [0.015, 0.02]}, row, flow="annulus")
    ax = figure_of(results, figure="curves").axes[0]
    assert marks(ax, "unstable below this") == [pytest.approx(p) for p in [[0.015, 3], [0.02, 8]]]


def slanted_border(e, re_z):
    """Mode 1 takes over where re_z + 40 e = 33."""
    past = re_z + 40 * e - 33
    row = {"m": int(past > 0), "re_omega": 100 + re_z - 0.3 * abs(past), "k_r": 3.0 + (past > 0)}
    if re_z > 0 and 0 < past < 20:
        row.update(boundary_re_z=re_z - past, boundary_re_z_re_omega=100 + re_z - past)
    if e > 0 and 0 < past < 10:
        row.update(boundary_e=e - past / 40, boundary_e_re_omega=100 + re_z)
    return {**row, "omega_r": 1.0}


def test_borders_pass_through_the_located_boundaries(made_up, figure_of):
    axes = {"e": [0.0, 0.25, 0.5, 0.75], "re_z": [0.0, 20.0, 40.0, 60.0]}
    results = made_up("convective-threshold", axes, slanted_border)
    ax = figure_of(results, figure="map", x="re_z").axes[0]
    segments = np.array(
        [c for c in ax.collections if hasattr(c, "get_segments")][-1].get_segments()
    )
    assert len(segments) == 4
    assert segments[..., 0] + 40 * segments[..., 1] == pytest.approx(33)
    ax = figure_of(results.select(e=0.25), figure="curves").axes[0]
    assert marks(ax, "change of mode") == [pytest.approx([23, 123])]


def test_several_boundaries_between_two_points_come_from_the_array(made_up, figure_of):
    def row(re_z):
        last = {"boundary_re_z": 8.0, "boundary_re_z_re_omega": 118.0} if re_z else {}
        return {"re_omega": 100 + 2 * re_z, "k_r": 3 + re_z / 5, "omega_r": 1.0, **last}

    stored = {"1/boundaries/re_z": ([[2, 108, 3.1, 4], [8, 118, 4.1, 4.9]], ["n", "part"])}
    results = made_up("convective-threshold", {"re_z": [0.0, 10.0]}, row, arrays=stored)
    threshold, wavenumber, _ = figure_of(results).axes
    assert marks(threshold, "change of mode") == [[2, 108], [8, 118]]
    assert joined(wavenumber, 5) and not joined(wavenumber, 2) and not joined(wavenumber, 8)
