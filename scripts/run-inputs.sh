#!/bin/bash
# Runs and draws every case in input/, then makes every figure of thesis-figures.sh, and checks that
# each exits with 0.
#   scripts/run-inputs.sh [PATTERN]...      all, or such as 'channel/*' '*/quick-*' 'figure/5.6'
# Results and logs go to $FOLDER (build/inputs). What is there already is not computed again, so the
# same command resumes. $LAUNCH starts the program: by default mpirun on every core.
set -euo pipefail
top=$(realpath "$(dirname "$0")/..")
programs=$(realpath -m "${ONSET_BUILD:-$top/build}")
folder=$(realpath -m "${FOLDER:-$top/build/inputs}")
read -ra launch <<<"${LAUNCH-mpirun -n $(nproc)}"
[[ -x $programs/onset ]] || { echo "There is no onset: build it first" >&2 && exit 2; }
patterns=("${@:-*}")
tried=0
failed=()

run_case() {
  "${launch[@]}" "$programs/onset" run "$top/input/$1.toml" -o "$folder/$1.h5" &&
    "$programs/onset-plot" "$folder/$1.h5" -o "$folder/$1.png"
}

make_figure() { FOLDER=$folder/figure "$top/scripts/thesis-figures.sh" "${1#figure/}"; }

# check COMMAND NAME: runs the command on the name, if a pattern matches that.
check() {
  local pattern code=0 started=$SECONDS
  for pattern in "${patterns[@]}"; do
    # shellcheck disable=SC2053 # The pattern is a glob.
    [[ $2 == $pattern ]] || continue
    mkdir -p "$folder/$(dirname "$2")"
    "$1" "$2" </dev/null >"$folder/$2.log" 2>&1 || code=$?
    printf '%-36s exit %d %6d s\n' "$2" "$code" $((SECONDS - started))
    tried=$((tried + 1))
    ((code == 0)) || failed+=("$2")
    return
  done
}

for file in "$top"/input/*/*.toml; do
  name=${file#"$top/input/"}
  check run_case "${name%.toml}"
done
for number in $("$top/scripts/thesis-figures.sh" --list); do check make_figure "figure/$number"; done

((tried > 0)) || { echo "No case or figure matches ${patterns[*]}" >&2 && exit 2; }
for name in "${failed[@]}"; do echo "$name did not exit with 0: see $folder/$name.log" >&2; done
((${#failed[@]} == 0))
