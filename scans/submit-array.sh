#!/bin/bash
# Checks a scan, then submits its job array and the merge that follows. Safe to run again.
#
#     scans/submit-array.sh SHARDS SCAN STORE [--set ...]
#
# Choose the queue and account with Slurm's own SBATCH_PARTITION and SBATCH_ACCOUNT.
set -euo pipefail
if [[ $# -lt 3 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 SHARDS SCAN STORE [--set ...]" >&2
  exit 2
fi
here=$(dirname -- "$0")
mnpl check "${@:4}" -- "$2" >/dev/null
array=$(sbatch --parsable --array="0-$(($1 - 1))" "$here/array.sbatch" "$@")
merge=$(sbatch --parsable --dependency="afterany:${array%%;*}" "$here/merge.sbatch" "$3")
echo "Submitted array ${array%%;*}. The summary will be in mnpl-merge-${merge%%;*}.log."
