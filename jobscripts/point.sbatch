#!/bin/bash
# One large point at a time, on all the ranks of the job.
#   jobscripts/submit point --ntasks=16 --mem=64G CASE.toml [ONSET OPTION]...
#SBATCH --job-name=onset-point
#SBATCH --nodes=1
#SBATCH --ntasks=8
#SBATCH --time=04:00:00
#SBATCH --open-mode=append

# SLURM runs a copy of this script, so it has to be asked where the original is.
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's/^ *Command=\(.*\.sbatch\).*/\1/p;T;q')
# shellcheck source=jobscripts/common.sh
. "${ONSET_JOBSCRIPTS:-$(dirname "$script")}/common.sh" || exit 2

on_all_ranks run_onset "$@"
