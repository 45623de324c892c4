#!/bin/bash
# A simulation of the cylinder on all the ranks of the job. Before the time limit it writes a
# checkpoint and puts itself back in the queue. Ask for at most grid.harmonics + 1 ranks.
#   jobscripts/submit simulation --ntasks=10 input/cylinder/rotating-wave.toml [ONSET OPTION]...
#SBATCH --job-name=onset-simulation
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@60
#SBATCH --open-mode=append

# SLURM runs a copy of this script, so it has to be asked where the original is.
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\(.*\.sbatch\).*/\1/p;T;q')
# shellcheck source=jobscripts/common.sh
. "${ONSET_JOBSCRIPTS:-$(dirname "$script")}/common.sh" || exit 2

on_all_ranks run_until_done "$@"
