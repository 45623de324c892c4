# shellcheck shell=bash disable=SC2034
# What the job scripts share. Settings belong in site.sh.

# shellcheck source=jobscripts/site.sh
. "$(dirname "${BASH_SOURCE[0]}")/site.sh"
site_environment

# Called when the batch shell is warned with SIGUSR1.
on_warning() { :; }

# run_onset CASE [OPTION]...: `onset run` on the job's ranks. Returns its exit code.
run_onset() {
  local arguments=() word launcher status
  # With KillOnBadExit, srun may report the ranks that it killed, and not the program's exit code.
  local output others code
  split_output "$@"
  code=$(dirname -- "$output")/.onset-exit-${SLURM_JOB_ID:-$$}
  : 2>/dev/null >"$code"
  for word; do
    # A job that SLURM starts again must keep what it has done.
    if ((${SLURM_RESTART_COUNT:-0} == 0)) || [[ $word != --fresh && $word != --retry ]]; then
      arguments+=("$word")
    fi
  done
  "${SITE_LAUNCHER[@]}" env "ONSET_EXIT_FILE=$code" "$ONSET" run "${arguments[@]}" &
  launcher=$!
  # SLURM's own warning does not reach ranks under mpirun, but both launchers pass this one on.
  trap 'kill -USR1 "$launcher"; on_warning' USR1
  trap 'cancelled=1' TERM
  while kill -0 "$launcher" 2>/dev/null; do wait "$launcher"; done
  wait "$launcher"
  status=$?
  trap '' USR1
  if [[ -s $code ]]; then
    status=$(<"$code")
  elif [[ -e $code ]] && ((status == 0)); then
    echo "The launcher reports success, but onset did not run to its end; submit it again." >&2
    status=1
  fi
  rm -f "$code"
  return "$status"
}

requeue() {
  if ((${SLURM_RESTART_COUNT:-0} >= SITE_MAX_REQUEUES)); then
    echo "Still unfinished after $SITE_MAX_REQUEUES requeues; submit it again to go on." >&2
    return 75
  fi
  local job=$SLURM_JOB_ID
  [[ -z ${SLURM_ARRAY_JOB_ID:-} ]] || job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
  echo "Requeueing job $job." >&2
  scontrol requeue "$job"
}

# run_until_done CASE [OPTION]...: as run_onset, but a run that stopped early goes back in the
# queue, unless the job was cancelled.
run_until_done() {
  local status backstop=
  # A rank that is deep in a factorisation may not stop in time. Being killed loses little.
  # shellcheck disable=SC2317
  on_warning() {
    [[ -z $backstop ]] || return
    (sleep 25 && requeue) &
    backstop=$!
  }
  run_onset "$@"
  status=$?
  [[ -z $backstop ]] || kill "$backstop" 2>/dev/null
  if ((status == 75)) && [[ -z ${cancelled:-} ]]; then requeue; fi
  return "$status"
}

# on_all_ranks COMMAND CASE [OPTION]...: gives each point all the job's ranks, unless told otherwise.
on_all_ranks() {
  [[ " ${*:2}" == *" --ranks-per-point"* ]] ||
    set -- "$1" --ranks-per-point "$SLURM_NTASKS" "${@:2}"
  "$@"
}

# split_output CASE [OPTION]...: sets `output` to the result file, and `others` to the other words.
split_output() {
  output=$(basename -- "${1%.*}").h5
  others=()
  while (($# > 0)) && [[ $1 != -- ]]; do
    case $1 in
      -o | --output) output=${2:?$1 needs a file} && shift ;;
      --output=*) output=${1#*=} ;;
      -o?*) output=${1#-o} ;;
      *) others+=("$1") ;;
    esac
    shift
  done
  others+=("$@")
}
