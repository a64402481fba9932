#!/bin/bash
# One task of a job array: run a shard, and come back for more when the time limit is near.
#
#   sbatch --array=0-99 --mem-per-cpu=1G slurm-array.sbatch CONFIG 100 [RUN OPTION]...
#
# 100 is the count of shards, so --array=2,7 repeats just those two. Without it, the array must be
# the whole study. slurm-submit does this for you, and adds the merge.
# With --rare before CONFIG, or SWITCHSIM_COMMAND=rare in the environment, it runs `switchsim rare`.
#
# Options to sbatch override those below. Memory is not among them, since Slurm refuses --mem beside
# --mem-per-cpu. `switchsim run CONFIG --dry-run --shard 0/100 --workers 1` says what to ask for.
#SBATCH --job-name=switchsim
#SBATCH --time=04:00:00
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=1
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

command=${SWITCHSIM_COMMAND:-run}
if [[ ${1:-} == --rare ]]; then
  command=rare
  shift
fi

if [[ ${2:-} =~ ^[0-9]+$ ]]; then
  shard=$SLURM_ARRAY_TASK_ID/$2
  set -- "$1" "${@:3}"
else
  shard=auto
  # This is one process, whatever ranks it has inherited from the shell that submitted it.
  unset SLURM_STEP_ID SLURM_STEP_NUM_TASKS PMI_RANK OMPI_COMM_WORLD_RANK MV2_COMM_WORLD_RANK
fi

# Slurm warns only this shell, which must pass the signal on and outlive the checkpoint.
caught=
trap 'caught=USR1' USR1
trap 'caught=TERM' TERM
switchsim "$command" "$@" --shard "$shard" --resume --workers "${SLURM_CPUS_PER_TASK:-1}" &
run=$!
while kill -0 "$run" 2>/dev/null; do
  [[ -z $caught ]] || kill -s "$caught" "$run" 2>/dev/null
  wait "$run" # a signal cuts this short
done
wait "$run"
status=$?

# After SIGTERM, Slurm decides: it requeues a pre-empted job, and not a cancelled one.
if ((status == 128 + $(kill -l USR1))); then
  # The last task's own job id stands for the whole array, so name the task by its index.
  scontrol requeue "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"
fi
exit "$status"
