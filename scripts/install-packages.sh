#!/bin/bash
# Installs the Debian packages that are missing, as root or through sudo.
#   scripts/install-packages.sh [test] [ci]
# With no word: what building, running and plotting need. `test` adds what the tests need, and
# `ci` the linters and SLURM.
set -euo pipefail

packages=(
  g++ cmake make ninja-build pkg-config openmpi-bin libopenmpi-dev
  libpetsc-complex-dev libslepc-complex-dev libopenblas-dev
  libfftw3-dev libfftw3-mpi-dev libhdf5-openmpi-dev zlib1g-dev
  libfmt-dev libtomlplusplus-dev libcli11-dev libgtest-dev
  python3 python3-h5py python3-numpy python3-matplotlib
)
for set in "$@"; do
  case $set in
    test) packages+=(python3-pytest dpkg-dev file
      git python3-pip python3-wheel python3-xarray python3-vtk9) ;;
    ci) packages+=(git clang-format shellcheck python3-venv
      slurmctld slurmd slurm-client munge) ;;
    *) echo "usage: $0 [test] [ci]" >&2 && exit 2 ;;
  esac
done

if ! command -v apt-get >/dev/null; then
  echo "This is not Debian: going on with what is installed. See docs/installation.md." >&2
  exit 0
fi
missing=()
for package in "${packages[@]}"; do
  [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
    missing+=("$package")
done
((${#missing[@]} > 0)) || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -y -o DPkg::Lock::Timeout=300)
if ((EUID != 0)); then
  if ! command -v sudo >/dev/null || ! { sudo -n true 2>/dev/null || sudo -v; }; then
    echo "Without root or sudo, apt cannot install: ${missing[*]}" >&2
    exit 1
  fi
  apt=(sudo "${apt[@]}")
fi
echo "Installing ${missing[*]}" >&2
"${apt[@]}" update >&2
"${apt[@]}" install --no-install-recommends "${missing[@]}" >&2
