"""What `cmake --install` and CPack deliver, used from outside the checkout."""

import os
import shutil
import subprocess

import pytest
from harness import BUILD, ENVIRONMENT, MPIRUN, ROOT, onset, run_case

EXAMPLES = sorted(path.parent.name for path in ROOT.glob("examples/*/CMakeLists.txt"))
ONE_LINE = ("--set", "flow.e=0", "--set", "task.m=0")


def call(*words, **options):
    options = {"env": ENVIRONMENT, "capture_output": True, "text": True, **options}
    done = subprocess.run(list(map(str, words)), **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def run_and_plot(prefix, folder):
    case = prefix / "share/onset/input/annulus/quick-surface.toml"
    rows = run_case(folder, case, *ONE_LINE, program=prefix / "bin/onset", ranks=2, cwd=folder)
    # Taylor vortices between concentric cylinders: Leclercq's thesis, chapter 5.
    assert rows[0]["re_omega"] == pytest.approx(68.19, abs=0.01)
    onset("result.h5", program=prefix / "bin/onset-plot", cwd=folder)
    assert (folder / "result.png").read_bytes().startswith(b"\x89PNG")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation that has been moved since."""
    folder = tmp_path_factory.mktemp("install")
    call("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_the_installation_names_no_path_of_the_checkout(prefix):
    for path in [prefix / "bin/onset-plot", *prefix.rglob("*.cmake")]:
        # The first line names the Python, which may be that of a conda environment in the checkout.
        assert str(ROOT) + "/" not in path.read_text().partition("\n")[2], path
    assert os.access(prefix / "share/onset/jobscripts/submit", os.X_OK)


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_builds_against_the_installation(prefix, example, tmp_path):
    source = prefix / "share/onset/examples" / example
    call("cmake", "-S", source, "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")
    call("cmake", "--build", tmp_path)
    programs = [path for path in tmp_path.iterdir() if path.is_file() and os.access(path, os.X_OK)]
    assert programs
    for program in programs:
        assert call(program, cwd=tmp_path)


@pytest.mark.skipif(not MPIRUN.startswith("/usr/bin/"), reason="a .deb needs Debian's libraries")
@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="a .deb needs dpkg-dev")
def test_the_debian_package_runs_and_plots(tmp_path):
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, cwd=tmp_path)
    (package,) = tmp_path.glob("onset_*.deb")
    needs = call("dpkg-deb", "--field", package, "Depends")
    for name in ("libslepc-complex", "libhdf5-openmpi", "libfftw3-mpi", "python3-matplotlib"):
        assert name in needs
    call("dpkg-deb", "--extract", package, tmp_path / "root")
    run_and_plot(tmp_path / "root/usr", tmp_path)


@pytest.mark.parametrize("named_by", ["module", "pkg-config"])
def test_a_petsc_with_real_scalars_is_refused(tmp_path, named_by):
    (tmp_path / "lib/pkgconfig").mkdir(parents=True)
    (tmp_path / "petscconf.h").write_text("#define PETSC_USE_REAL_DOUBLE 1\n")
    for name in ("PETSc", "SLEPc"):
        description = f"Name: {name}\nDescription:\nVersion: 3.18\nCflags: -I{tmp_path}\n"
        (tmp_path / f"lib/pkgconfig/{name}.pc").write_text(description)
    module = {"PETSC_DIR": str(tmp_path), "SLEPC_DIR": str(tmp_path)}
    if named_by == "pkg-config":
        # As a conda environment's own pkg-config does. Debian's PETSc must not be taken instead.
        module = dict.fromkeys([*module, "PKG_CONFIG_PATH", "CMAKE_PREFIX_PATH"], "")
        module["PKG_CONFIG_LIBDIR"] = str(tmp_path / "lib/pkgconfig")
        module["PKG_CONFIG"] = shutil.which("pkg-config", path="/usr/bin:" + os.environ["PATH"])
    done = onset("-S", ROOT, "-B", tmp_path / "build", program="cmake", env=module, expect=1)
    said = " ".join(done.stderr.split())
    assert "has real scalars" in said and "--with-scalar-type=complex" in said


def test_a_parallel_hdf5_2_is_not_taken_for_a_serial_one(tmp_path):
    (tmp_path / "FindHDF5.cmake").write_text(
        "add_library(HDF5::HDF5 INTERFACE IMPORTED)\nset(HDF5_PROVIDES_PARALLEL ON)\n"
    )
    options = [f"-DCMAKE_MODULE_PATH={tmp_path}", "-DONSET_TESTS=OFF", "-DONSET_BENCH=OFF"]
    assert "Generating done" in call("cmake", "-S", ROOT, "-B", tmp_path / "build", *options)


@pytest.mark.parametrize(
    "tool, verb", [("micromamba", "create"), ("mamba", "env create"), ("conda", "env create")]
)
def test_the_quick_start_turns_to_conda_where_apt_fails(tmp_path, tool, verb):
    for name in ("apt-get", "dpkg-query", "sudo", tool):
        (tmp_path / name).write_text(f'#!/bin/sh\necho "{name} $*" >&2\nexit 9\n')
        (tmp_path / name).chmod(0o755)
    env = {"PATH": f"{tmp_path}:/usr/bin:/bin", "ONSET_BUILD": str(tmp_path / "build")}
    done = subprocess.run(ROOT / "scripts/quickstart.sh", env=env, capture_output=True, text=True)
    asked = f"{tool} {verb} --quiet --prefix {tmp_path}/build/conda --file environment.yml"
    assert done.returncode == 9 and asked in done.stderr
