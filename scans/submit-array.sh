#!/bin/bash
# Checks a scan, then submits its job array and the merge that follows. Safe to run again.
#
#     scans/submit-array.sh SHARDS SCAN STORE [--set ...]
#
# Choose the queue and account with Slurm's own SBATCH_PARTITION and SBATCH_ACCOUNT, and the
# merge's cores with MNPL_MERGE_CPUS.
set -euo pipefail
if [[ $# -lt 3 || ! $1 =~ ^[1-9][0-9]{0,4}$ ]] || (($1 > 10000)); then
  echo "usage: $0 SHARDS SCAN STORE [--set ...], with 1 to 10000 shards" >&2
  exit 2
fi
here=$(dirname -- "$0")
mnpl check "${@:4}" -- "$2" >/dev/null

# Slurm limits an array's task numbers, by default to 0-1000, and may limit their count too. So
# more shards take several arrays.
most=$(scontrol show config 2>/dev/null |
  sed -n -e 's/^MaxArraySize *= *\([1-9][0-9]*\).*/\1/p' \
    -e 's/^SchedulerParameters.*max_array_tasks=\([1-9][0-9]*\).*/\1/p' | sort -n | head -n 1) || :
most=${most:-1001} arrays=
for ((first = 0; first < $1; first += most)); do
  count=$(($1 - first < most ? $1 - first : most))
  array=$(sbatch --parsable --array="0-$((count - 1))" "$here/array.sbatch" "$first+$1" "${@:2}")
  arrays+=:${array%%;*}
done
merge=$(sbatch --parsable --dependency="afterany$arrays" ${MNPL_MERGE_CPUS:+"-c$MNPL_MERGE_CPUS"} \
  "$here/merge.sbatch" "$3")
echo "Submitted array${arrays//:/ }. The summary will be in mnpl-merge-${merge%%;*}.log."
