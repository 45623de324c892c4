"""--point-time-limit, and what progress says of a slow point."""

import re

import pytest
from harness import ROOT, run_case

# The point y = -5 sleeps for 20 times the pause.
FLOW = "x = 1\ny = [-6, -5, 0]"


@pytest.mark.parametrize("ranks, per_point", [(1, 1), (2, 1), (2, 2), (4, 2)])
def test_a_point_out_of_time_is_unresolved_and_a_larger_limit_goes_on(study, ranks, per_point):
    def run(*options, expect):
        return study.run("--ranks-per-point", per_point, *options, ranks=ranks, expect=expect)

    study.write(FLOW, "pause = 0.15\ntrace = true")
    run("--point-time-limit", "1.5s", expect=1)
    before = study.rows()
    assert [row["status"] for row in before] == ["ok", "unresolved", "ok"]
    assert before[1]["value"] is None
    found = re.match(
        r"out of time: the point passed --point-time-limit 1.5s \(term (\d+)\); "
        r"so far, the sum is above [12]\.",
        before[1]["message"],
    )
    assert found, before[1]["message"]

    assert "nothing to do" in run("--point-time-limit", "1.5", expect=1).stderr
    assert study.rows() == before
    run(*(["--point-time-limit", "1h"] if ranks == 2 else []), expect=0)
    after = study.assert_exact(3)
    assert after[1]["resumed_at"] == int(found[1])
    assert after[::2] == before[::2]
    assert not study.work.exists()


def test_the_limit_counts_over_runs_that_were_stopped(study):
    study.write("x = 1", "pause = 60", "terms = 600")
    limits = ("--time-limit", "1.5s", "--point-time-limit", "2s")
    assert any(study.run(*limits, expect=None).returncode == 1 for _ in range(20))
    assert study.rows()[0]["message"].startswith("out of time")


def test_a_bad_limit_is_refused(study):
    assert "--point-time-limit 0:" in study.write().run("--point-time-limit", 0, expect=2).stderr


@pytest.mark.parametrize("ranks", [1, 3])
def test_progress_shows_the_slow_point_of_any_group(study, ranks):
    study.write("x = 1\ny = [-7, -6, -5]", "pause = 1", "terms = 40")
    with study.start(ranks=ranks) as run:
        assert any(re.search(r"; term \d+, \S+s on y = -5", line) for line in run.process.stderr)


@pytest.mark.parametrize(
    "case, said",
    [
        ("cylinder/quick-simulation", "finding the starting state"),
        ("cylinder/base-flow", "the steady flow on"),
        ("cylinder/thresholds", "larger limit"),
        ("disks/loci", "the search has 0 curves"),
        ("channel/vortex-response", "t = "),
        ("channel/flutter-onset", "larger limit"),
    ],
)
def test_every_flow_gives_up_on_time(tmp_path, case, said):
    options = ["--ranks-per-point", 2, "--point-time-limit", "0.01s"]
    rows = run_case(tmp_path, ROOT / f"input/{case}.toml", *options, ranks=2, expect=1)
    assert all(row["message"].startswith("out of time") for row in rows)
    assert said in rows[0]["message"]
