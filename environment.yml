# Everything that building, testing and plotting need, without root:
#   micromamba create -f environment.yml      (or mamba, or conda env create)
name: onset
channels:
  - conda-forge
dependencies:
  - c-compiler
  - cxx-compiler
  - gxx=15
  - cmake
  - ninja
  - pkg-config
  - mpich=4.3
  - petsc=3.24.*=*complex*
  - slepc=3.24.*=*complex*
  - hdf5=1.14.*=mpi_mpich*
  - fftw=3.3.*=mpi_mpich*
  - libblas=*=*openblas
  - openblas
  - zlib
  - fmt=12
  - tomlplusplus
  - cli11
  - gtest
  - python=3.12
  - h5py
  - numpy
  - matplotlib-base
  - pytest
  - xarray
  - pip
  - setuptools
  - wheel
