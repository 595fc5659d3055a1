#!/bin/bash
# A whole scan on one node. If the time runs out, submit it again: it goes on where it stopped.
#
#     sbatch --cpus-per-task=32 node.sbatch SCAN STORE [options of mnpl scan]
#SBATCH --job-name=mnpl
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#SBATCH --time=4:00:00
#SBATCH --output=mnpl-%j.log
set -euo pipefail
scan=$1 store=$2
shift 2
exec mnpl scan --output "$store" "$@" -- "$scan"
