# shellcheck shell=bash
# What quickstart.sh and test.sh share. It moves to the top of the checkout.

script=$(realpath "$0")
cd "$(dirname "$script")/.." || exit

build=${ONSET_BUILD:-build}
# "system" or "conda". Unless it is given, a build folder stays with the one that it began with.
stack=${ONSET_STACK:-}

is_configured() { [[ -f $build/build.ninja || -f $build/Makefile ]]; }

# Prints the first of micromamba, mamba and conda that is there, also behind a shell function.
conda_tool() {
  local tool
  for tool in micromamba mamba "${MAMBA_EXE:-}" conda "${CONDA_EXE:-}"; do
    type -P "$tool" && return
  done
  return 1
}

# Makes the environment of environment.yml in the build folder, once, and enters it.
enter_conda() {
  local prefix tool create=(env create) hook
  prefix=$(realpath -m "$build/conda")
  if ! cmp -s environment.yml "$prefix/environment.yml"; then
    if ! tool=$(conda_tool); then
      echo "There is no micromamba, mamba or conda. See docs/installation.md." >&2
      exit 1
    fi
    [[ $tool != *micromamba ]] || create=(create)
    echo "Installing the packages of environment.yml in $prefix" >&2
    rm -rf "$prefix"
    CONDA_ALWAYS_YES=true MAMBA_ALWAYS_YES=true \
      "$tool" "${create[@]}" --quiet --prefix "$prefix" --file environment.yml </dev/null >&2
    cp environment.yml "$prefix"
  fi
  # A site's modules must not mix with it.
  unset PETSC_DIR PETSC_ARCH SLEPC_DIR HDF5_ROOT PKG_CONFIG_PATH LD_LIBRARY_PATH CPATH PYTHONPATH
  export CONDA_PREFIX=$prefix CMAKE_PREFIX_PATH=$prefix PATH=$prefix/bin:$PATH
  export CC=$prefix/bin/cc CXX=$prefix/bin/c++
  set +u
  for hook in "$prefix"/etc/conda/activate.d/*.sh; do
    # shellcheck disable=SC1090
    [[ ! -f $hook ]] || . "$hook"
  done
  set -u
}

# prepare SETS [ARGUMENT]...: installs the packages, with apt if it can and else with conda. Started
# through sudo, it starts the script again as the owner of the checkout, so that the build folder is
# theirs.
prepare() {
  local sets
  read -ra sets <<<"$1"
  shift
  case $stack in
    "" | system | conda) ;;
    *) echo "ONSET_STACK is '$stack'; it may be system or conda." >&2 && exit 2 ;;
  esac
  if [[ -z $stack && -d $build/conda ]]; then stack=conda; fi
  if [[ -z $stack && -z ${PETSC_DIR:-} ]] && ! is_configured && conda_tool >/dev/null; then
    { command -v apt-get >/dev/null && scripts/install-packages.sh "${sets[@]}"; } || stack=conda
  elif [[ $stack != conda ]]; then
    scripts/install-packages.sh "${sets[@]}" || is_configured || [[ -n ${PETSC_DIR:-} ]] || {
      echo "Ask root for those packages, or install micromamba. See docs/installation.md." >&2
      exit 1
    }
  fi
  if ((EUID == 0)) && [[ ${SUDO_USER:-root} != root && $(stat -c %U .) == "$SUDO_USER" ]]; then
    exec runuser -u "$SUDO_USER" -- "$script" "$@"
  fi
  [[ $stack != conda ]] || enter_conda
}

# build [TARGET]...: configures the build folder if that has not been done, and builds.
build() {
  local options=() jobs
  if [[ ! -f $build/CMakeCache.txt ]] && command -v ninja >/dev/null; then options=(-G Ninja); fi
  is_configured || cmake -S . -B "$build" "${options[@]}" >&2
  # A compiler takes up to 1 GB.
  jobs=$(awk -v n="$(nproc)" '/^MemAvailable/ { m = int($2 / 1e6); print m < 1 ? 1 : m < n ? m : n }' /proc/meminfo)
  cmake --build "$build" --parallel "$jobs" --target "${@:-all}" >&2
}
