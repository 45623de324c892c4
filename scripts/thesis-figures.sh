#!/bin/bash
# Computes and draws the main figures of Leclercq's thesis from the cases in input/annulus.
#   scripts/thesis-figures.sh [FIGURE]...      all of them, or such as 4.10 5.6; --list names them
# Results and figures go to $FOLDER (build/thesis). What is there already is not computed again, so
# the same command resumes. $LAUNCH starts the program: by default mpirun on every core.
set -euo pipefail
all=(4.3 4.4 4.7 4.8 4.9 4.10 4.13 5.5 5.6 5.8 5.11 5.14 5.23)
[[ ${1-} != --list ]] || { echo "${all[*]}" && exit; }
top=$(realpath "$(dirname "$0")/..")
programs=${ONSET_BUILD:-$top/build}
folder=${FOLDER:-$top/build/thesis}
read -ra launch <<<"${LAUNCH-mpirun -n $(nproc)}"
PATH=$(realpath -m "$programs"):$PATH
command -v onset >/dev/null || { echo "There is no onset: build it first" >&2 && exit 2; }
mkdir -p "$folder" && cd "$folder"
status=0

# compute CASE [NAME SETTING...]: NAME.h5 from a case with these settings changed.
compute() {
  local name=${2:-$1} options=() setting code=0
  for setting in "${@:3}"; do options+=(--set "$setting"); done
  "${launch[@]}" onset run "$top/input/annulus/$1.toml" -o "$name.h5" "${options[@]}" \
    </dev/null >"$name.txt" || code=$?
  # A point that is not settled is marked in the figure.
  ((code <= 1)) || exit "$code"
  ((code == 0)) || status=1
}

draw() { onset-plot "${@:2}" -o "figure-$1.${FORMAT:-pdf}"; }

figure() {
  local modes=(absolute-m0 absolute-m1 absolute-m-minus1 absolute-m2 absolute-m-minus2) mode
  case $1 in
    4.3)
      compute quick-base-flow base-flows 'flow.e=[0.2, 0.7]'
      draw "$1" base-flows.h5 ;;
    4.4)
      compute quick-base-flow loads task.fields=false 'flow.e={from=0, to=0.7, step=0.1}' \
        'flow.re_omega={from=10, to=250, step=20}'
      draw "$1" loads.h5 --x re_omega ;;
    4.7)
      # At high Re_z the thresholds of low m end before e = 0.5, and their rows say so.
      compute convective-surface modes flow.e=0.5 'task.m={from=-2, to=5, step=1}' grid.tolerance=1e-3
      draw "$1a" modes.h5 --figure curves
      compute convective-surface
      draw "$1b" convective-surface.h5 --figure curves ;;
    4.8) compute convective-surface && draw "$1" convective-surface.h5 --y k_r ;;
    4.9) compute convective-surface && draw "$1" convective-surface.h5 --y phase_speed ;;
    4.10)
      compute convective-surface mode flow.e=0.5 flow.re_z=40 task.fields=true
      draw "$1" mode.h5 ;;
    4.13)
      compute convective-surface growth task.kind=growth 'flow.e=[0, 0.5]' grid.tolerance=1e-3 \
        'flow.re_omega={from=50, to=250, step=25}' 'flow.re_z={from=0, to=200, step=20}'
      draw "$1" growth.h5 ;;
    5.5) compute quick-island && draw "$1" quick-island.h5 ;;
    5.6) compute saddles && draw "$1" saddles.h5 ;;
    5.8)
      for mode in "${modes[@]}"; do compute "$mode"; done
      draw "$1a" absolute-m0.h5 --figure curves
      draw "$1b" absolute-m1.h5 absolute-m-minus1.h5
      draw "$1c" absolute-m2.h5 absolute-m-minus2.h5 ;;
    5.11)
      compute absolute-m0 pinches 'flow.e=[0.2, 0.4, 0.7]' flow.re_z=60 task.fields=true
      for mode in 0 1 2; do draw "$1-$((mode + 1))" pinches.h5 --row "$mode"; done ;;
    5.14)
      compute convective-surface
      compute absolute-m0
      draw "$1" absolute-m0.h5 convective-surface.h5 --select re_z=0:60 ;;
    5.23)
      for mode in "${modes[@]}"; do compute "$mode"; done
      draw "$1" "${modes[@]/%/.h5}" --figure surface ;;
  esac
}

for number in "$@"; do
  [[ " ${all[*]} " == *" $number "* ]] || { echo "The figures are ${all[*]}" >&2 && exit 2; }
done
(($# > 0)) || set -- "${all[@]}"
for number in "$@"; do figure "$number"; done
echo "The figures are in $PWD" >&2
exit "$status"
