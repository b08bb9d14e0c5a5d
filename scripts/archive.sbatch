#!/usr/bin/env bash
# Archives a tree as a Slurm job array, each task one shard:
#   sbatch --array=0-15 scripts/archive.sbatch SOURCE_DIR DEST_DIR [encode's flags]
# The array must be a range without steps. MAPCHAIN names the program if it is not on the PATH.
#SBATCH --job-name=mapchain-archive
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --output=mapchain-%A-%a.log
set -euo pipefail
if ((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1 != SLURM_ARRAY_TASK_COUNT)); then
    echo "The array must be a range without gaps, such as --array=0-15." >&2
    exit 2
fi
exec "${MAPCHAIN:-mapchain}" archive --threads "${SLURM_CPUS_PER_TASK:-1}" \
    --shard "$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN))/$SLURM_ARRAY_TASK_COUNT" "$@"
