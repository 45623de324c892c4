"""What a search could not rule out, or does not believe, is said in its row."""

from harness import ROOT, run_case


def test_an_open_candidate_makes_the_row_unresolved(study):
    study.write("x = 1\ny = -17").run(expect=1)
    (row,) = study.rows()
    assert (row["status"], row["message"]) == ("unresolved", "y = -17 could not be ruled out")


def test_the_shipped_map_of_saddles_settles(tmp_path):
    rows = run_case(tmp_path, ROOT / "input/annulus/saddles.toml", "--set", "task.nodes=25")
    (pinch,) = (row for row in rows if row["pinch"])
    # The case is the thesis's neutral point, with its five saddles about as high as the pinch.
    assert pinch["class"] == "k+/k-" and abs(pinch["omega_i"]) < 1e-4
    assert sum(row["omega_i"] > -0.02 for row in rows) == 5
