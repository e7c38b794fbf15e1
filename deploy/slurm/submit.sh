#!/bin/bash
# Submits a sweep as a Slurm job array, and a job that merges its shards when all have succeeded.
# Submit the same line again to resume. See docs/comparing.md.
set -euo pipefail

if (($# < 3)) || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 SHARDS DIR SWEEP-ARGUMENTS..." >&2
    exit 2
fi
shards=$1 out=$2
shift 2
here=$(dirname "${BASH_SOURCE[0]}")

if ! MOTECACHE=$(command -v "${MOTECACHE:-motecache}"); then
    echo "motecache is not on the PATH; set MOTECACHE to the program" >&2
    exit 2
fi
export MOTECACHE

# Reports a mistake once, before it appears in every task's log.
"$MOTECACHE" sweep "$@" --out "$out" --check

# --parsable prints ID or ID;CLUSTER.
array=$(sbatch --parsable --array="1-$shards" "$here/shard.sbatch" "$shards" "$out" "$@")
array=${array%%;*}
merge=$(sbatch --parsable --dependency="afterok:$array" "$here/merge.sbatch" "$out")
echo "job $array runs $shards shards; job ${merge%%;*} then writes $out/report.html"
