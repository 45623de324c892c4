"""The Spack recipe. docs/installation.md says how to use it, and how far it has been tried."""

from pathlib import Path
from typing import Any

from spack_repo.builtin.build_systems.cmake import CMakePackage

from spack.package import depends_on, variant, version


class Onset(CMakePackage):
    """Finds where a flow stops being stable."""

    # The checkout that holds this recipe.
    git = Path(__file__).resolve().parents[5].as_uri()

    version("main", branch="main")

    variant("plot", default=True, description="What onset-plot needs")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.20:", type="build")
    depends_on("pkgconfig", type="build")
    depends_on("cli11@2.1:", type="build")
    depends_on("mpi")
    depends_on("lapack")
    depends_on("petsc@3.18: +complex +double +mpi ~int64")
    depends_on("slepc@3.18:")
    depends_on("fftw@3.3: +mpi")
    depends_on("hdf5@1.10: +mpi")
    depends_on("zlib-api")
    depends_on("fmt@9:")
    depends_on("tomlplusplus@3.3:")
    for package in ("python@3.11:", "py-h5py", "py-numpy", "py-matplotlib"):
        depends_on(package, type=("build", "run"), when="+plot")

    def cmake_args(self) -> list[Any]:
        arguments = [self.define("ONSET_TESTS", False), self.define("ONSET_BENCH", False)]
        if self.spec.satisfies("+plot"):
            arguments.append(self.define("ONSET_PYTHON", self.spec["python"].command.path))
        return arguments
