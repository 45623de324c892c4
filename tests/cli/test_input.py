"""Bad input is refused once, with its cause, and text from any editor runs."""

import json
import os
import shutil
import tempfile

import pytest
from harness import MODEL, onset

CLEAN = '[flow]\nkind = "model" # η\nx = 1.0\ny = [0.0, 100.0]\n\n[task]\nkind = "series"\nm = -2\n'


@pytest.mark.parametrize(
    "flow, task, grid, said",
    [
        ("x = 11", "", "", ["case.toml:3", "flow.x", "-10 < x <= 10"]),
        ("x = [0, -10]", "", "", ["case.toml:3", "-10 is not allowed"]),
        ("x = nan", "", "", ["case.toml:3", "flow.x", "finite"]),
        ("x = { from = 0, to = inf, step = 1 }", "", "", ["finite"]),
        ('x = "1"', "", "", ["no quotes"]),
        ("x = 0,5", "", "", ["case.toml:3", "x = 0,5", "0.5"]),
        ("x = 1\nx = 2", "", "", ["case.toml:4", "each key once"]),
        ("x = 1\nη = 1", "", "", ["case.toml:4", "'η' may stand only in quotes"]),
        ("y = 1", "", "", ["flow.x is missing"]),
        ("x = 1", "", "tolerence = 1e-3", ["case.toml:8", "did you mean 'grid.tolerance'"]),
        ("x = 1\nm = 1", "", "", ["belongs under [task]"]),
        ("x = 1", "", "[gird]", ["did you mean 'grid'"]),
        ("x = { from = 0, to = 1, step = 0 }", "", "", ["case.toml:3", "step is zero"]),
        ("x = { from = 0, to = 1, step = -1 }", "", "", ["sign"]),
        ("x = { from = 0, to = 1, stpe = 1 }", "", "", ["did you mean 'step'"]),
        ("x = { from = 0, to = 1 }", "", "", ["a range is"]),
        ("x = { from = 0, to = 1, step = 1e-300 }", "", "", ["1000000 points"]),
        ("x = {from=0, to=1, count=1001}\ny = {from=0, to=1, count=1000}", "", "", ["1001000"]),
        ("x = []", "", "", ["empty"]),
        ("x = [1, 1.0]", "", "", ["twice"]),
        ("x = 1", "m = 0.5", "", ["whole number"]),
        ("x = 1", "m = 1e10", "", ["32 bits"]),
        ("x = 1", "count = [1, 2]", "", ["cannot be swept"]),
        ("x = 1", "trace = 1", "", ["true or false"]),
        ("x = 1", "", "terms = 1001", ["terms <= 1000"]),
        ("x = [1, 5]", "", "terms = 3", ["case.toml:8", "grid.terms", "at x = 5.0"]),
        pytest.param("x = 1", "", "#" * (1 << 20), ["1 MiB"], id="large"),
        pytest.param("a." * 100_000 + "a = 1", "", "", ["dots"], id="deep"),
        pytest.param('",".' * 200_000 + "a = 1", "", "", ["dots"], id="deep-with-commas"),
        pytest.param('"#".' + "a." * 400_000 + "a = 1", "", "", ["dots"], id="deep-after-a-hash"),
        pytest.param("x = " + ("{" + "a." * 99 + "a = ") * 250, "", "", ["brackets"], id="nested"),
    ],
)
def test_a_bad_case_is_refused(study, flow, task, grid, said):
    done = study.write(flow, task, grid).command("check", study.case, expect=2)
    assert done.stdout == ""
    for words in said:
        assert words in done.stderr


@pytest.mark.parametrize(
    "arguments, said",
    [
        (["--frehs"], "did you mean '--fresh'"),
        (["--set", "x=1"], "TABLE.KEY=VALUE"),
        (["--set", "flow.x=1,2"], "[1, 2]"),
        (["--set", "flow.kind=modle"], "did you mean 'model'"),
        (["--set", "task.kind=serie"], "did you mean 'series'"),
        (["--time-limit", "soon"], "HH:MM:SS"),
        (["--ranks-per-point", "0"], "1 or more"),
        (["--ranks-per-point", "2"], "mpirun -n 2"),
        (["--part", "0/2"], "from 1 to N"),
        (["--seed", "nowhere.h5"], "No such file"),
        (["other.toml"], "other.toml"),
    ],
)
def test_a_bad_command_line_is_refused(study, arguments, said):
    assert said in study.write().run(*arguments, expect=2).stderr
    assert os.listdir(study.folder) == ["case.toml"]


def test_it_is_said_once_on_several_ranks(study):
    study.write()
    for arguments in [
        ("run", study.case, "--set", "flow.x=nan"),
        ("run", study.folder / "none.toml"),
        ("run", study.case, "-o", study.folder / "none" / "a.h5"),
        ("rnu", study.case),
    ]:
        done = study.command(*arguments, ranks=3, expect=2, timeout=60)
        assert done.stderr.count("onset: ") == 1


def test_an_output_that_is_no_place_for_results(study):
    study.write()
    os.mkfifo(study.folder / "pipe")
    for output in (study.folder, study.case, study.folder / "pipe"):
        done = study.command("run", study.case, "-o", output, "--fresh", expect=2)
        assert "with -o" in done.stderr
    assert sorted(os.listdir(study.folder)) == ["case.toml", "pipe"]


def test_an_unwritable_folder(study):
    # Root may write anywhere, so it runs as nobody, from a folder that nobody can reach.
    with tempfile.TemporaryDirectory() as name:
        case, program = shutil.copy(study.write().case, name), shutil.copy(MODEL, name)
        os.chmod(name, 0o555)
        user = {"user": 65534} if os.geteuid() == 0 else {}
        env = {"HOME": name, "OMPI_MCA_orte_tmpdir_base": "/tmp"}
        done = onset("run", case, program=program, cwd=name, expect=2, env=env, **user)
        os.chmod(name, 0o700)
    assert "Permission denied" in done.stderr


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1253"),
        CLEAN.replace(".0", "").encode(),
        CLEAN.replace("-2", "\u22122.0").replace('"model"', "\u201cmodel\u201d").encode(),
        CLEAN.replace("η", "it’s").replace('"model"', "\u201cmodel\u201d").encode("cp1252"),
    ],
)
def test_any_editors_text_runs_as_the_clean_case(study, saved):
    study.case.write_text(CLEAN)
    clean = study.run("--format", "json").stdout
    study.case.write_bytes(saved)
    assert study.run("--format", "json", "--fresh").stdout == clean


@pytest.mark.parametrize(
    "values, warned",
    [("[2,5, 7,25]", True), ("[1, 2,5]", True), ("[2,5,7,25]", False), ("[2, 5, 7.5]", False)],
)
def test_decimal_commas_in_a_list_are_warned_of(study, values, warned):
    in_file = study.write(f"x = 1\ny = {values}").command("check", study.case)
    typed = study.write("x = 1").run("--set", f"flow.y={values}")
    for done in (in_file, typed):
        assert done.stderr.count("flow.y: 2,5 is read as two values") == warned


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_librarys_complaint_stays_off_standard_output(study, ranks):
    done = study.write("x = [1, 2, 3]\ny = -6").run("--format", "json", ranks=ranks)
    assert len(json.loads(done.stdout)) == 3
    assert done.stderr.count("On entry to a library") == 3


def test_check_prints_a_case_that_means_the_same(study):
    study.write("y = [1, { from = 2, to = 3, step = 1 }]\nx = 1")
    text = study.command("check", study.case, "--set", "task.m=[0, 1]").stdout
    assert "tolerance = 1e-05" in text and "# 6 points" in text and "MB" in text
    study.run("--set", "task.m=[0, 1]")
    study.case.write_text(text)
    assert "nothing to do" in study.run().stderr


def test_help_lists_flows_tasks_and_keys(study):
    assert "sums the series" in study.command("--help").stdout
    assert "-10 < x <= 10" in study.command("--help", "model", "series").stdout
    assert "--time-limit" in study.command("run", "--help").stdout


@pytest.mark.parametrize(
    "written, values",
    [
        ("{ from = 0, to = 1, step = 0.4 }", [0, 0.4, 0.8, 1]),
        ("{ from = 0.3, to = -0.1, step = -0.1 }", [0.3, 0.2, 0.1, 0, -0.1]),
        ("{ from = 1, to = 1000, count = 4, log = true }", [1, 10, 100, 1000]),
        ("[{ from = 0, to = 1, count = 3 }, 20]", [0, 0.5, 1, 20]),
    ],
)
def test_a_range_has_the_values_that_one_would_type(study, written, values):
    study.write(f"x = 1\ny = {written}").run()
    assert [row["y"] for row in study.rows()] == values
