#!/usr/bin/env bash
# Snakemake runs this in the new conda environment. It makes the library that planned the run importable there.
set -euo pipefail
echo "$MORTFLOW_LIBRARY" >"$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')/mortflow.pth"
