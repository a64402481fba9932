#!/bin/bash
# Merge the shards in the working folder, once their array has succeeded.
#
#   sbatch --dependency=afterok:ARRAY_JOB --mem-per-cpu=4G slurm-merge.sbatch OUT.h5 [COUNT]
#
# Memory is left to the command line, since Slurm refuses --mem beside --mem-per-cpu.
#SBATCH --job-name=switchsim-merge
#SBATCH --time=01:00:00
#SBATCH --ntasks=1
#SBATCH --kill-on-invalid-dep=yes
if [[ -n ${2:-} ]]; then
  exec switchsim merge ./*.shard-*-of-"$2".h5 --output "$1"
fi
exec switchsim merge ./*.shard-*-of-*.h5 --output "$1"
