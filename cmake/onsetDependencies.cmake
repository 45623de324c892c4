# Finds what the library links. The build and the installed package both use it.

get_property(onset_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
if(NOT "C" IN_LIST onset_languages)
  enable_language(C) # FindHDF5 needs it
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(PkgConfig REQUIRED)

# A site's modules set PETSC_DIR and SLEPC_DIR, or PKG_CONFIG_PATH, and a conda environment has a
# pkg-config of its own. Only if that leads to no PETSc, or to Debian's default, which may be the
# real one, are Debian's complex builds named, both of them.
set(onset_pkg_config_path "$ENV{PKG_CONFIG_PATH}")
set(onset_search "")
foreach(name PETSC_DIR PETSC_ARCH SLEPC_DIR)
  if(NOT ${name})
    set(${name} "$ENV{${name}}")
  endif()
endforeach()
foreach(root IN ITEMS "${PETSC_DIR}" "${SLEPC_DIR}")
  if(root)
    list(APPEND onset_search "${root}/${PETSC_ARCH}/lib/pkgconfig" "${root}/lib/pkgconfig")
  endif()
endforeach()
foreach(root IN LISTS CMAKE_PREFIX_PATH)
  list(APPEND onset_search "${root}/lib/pkgconfig")
endforeach()
string(REPLACE ":" ";" onset_roots "$ENV{CMAKE_PREFIX_PATH}")
list(TRANSFORM onset_roots APPEND /lib/pkgconfig)
list(APPEND onset_search ${onset_pkg_config_path} ${onset_roots})
list(JOIN onset_search ":" onset_search)
set(ENV{PKG_CONFIG_PATH} "${onset_search}")
execute_process(COMMAND ${PKG_CONFIG_EXECUTABLE} --variable=pcfiledir PETSc
                OUTPUT_VARIABLE onset_named OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(NOT onset_named OR onset_named MATCHES "^/usr/lib/([^/]+/)?pkgconfig$")
  string(JOIN ":" onset_search "${onset_search}" /usr/lib/petscdir/petsc-complex/lib/pkgconfig
         /usr/lib/slepcdir/slepc-complex/lib/pkgconfig)
  set(ENV{PKG_CONFIG_PATH} "${onset_search}")
endif()
pkg_check_modules(SLEPC IMPORTED_TARGET SLEPc PETSc)
set(ENV{PKG_CONFIG_PATH} "${onset_pkg_config_path}")

string(CONCAT onset_remedy
  "On Debian, install libpetsc-complex-dev and libslepc-complex-dev. On a cluster, load the complex "
  "PETSc and SLEPc modules, or build them (./configure --with-scalar-type=complex --download-mumps "
  "--download-scalapack) and set PETSC_DIR and SLEPC_DIR. Then configure in an empty build folder.")
if(NOT SLEPC_FOUND)
  message(FATAL_ERROR "PETSc and SLEPc were not found. ${onset_remedy}")
endif()
foreach(folder IN LISTS SLEPC_INCLUDE_DIRS)
  if(EXISTS "${folder}/petscconf.h")
    file(STRINGS "${folder}/petscconf.h" onset_complex REGEX "define PETSC_USE_COMPLEX ")
    if(NOT onset_complex)
      message(FATAL_ERROR "The PETSc in ${folder} has real scalars, and onset needs complex ones. "
                          "${onset_remedy}")
    endif()
  endif()
endforeach()

pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)
find_library(FFTW_MPI_LIBRARY fftw3_mpi HINTS ${FFTW_LIBRARY_DIRS} REQUIRED) # it has no .pc file
add_library(FFTW::MPI INTERFACE IMPORTED)
target_link_libraries(FFTW::MPI INTERFACE ${FFTW_MPI_LIBRARY} PkgConfig::FFTW)
find_package(LAPACK REQUIRED)

set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
# HDF5 2 has a new name for it, which CMake 3 does not know.
if(NOT HDF5_IS_PARALLEL AND NOT HDF5_PROVIDES_PARALLEL)
  message(FATAL_ERROR "The HDF5 in ${HDF5_INCLUDE_DIRS} is serial. On Debian, install "
                      "libhdf5-openmpi-dev. On a cluster, load the parallel module or set HDF5_ROOT.")
endif()

find_package(ZLIB REQUIRED)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
