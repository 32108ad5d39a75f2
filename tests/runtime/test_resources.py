"""What a cluster is asked for covers what the jobs use."""

import re

import pytest

from studies import ROOT, TINY, Study

pytestmark = pytest.mark.workflow


def test_each_submission_covers_its_peak(tmp_path):
    config = TINY | {
        "data": {"format": "simulated", "prefectures": 60, "years": [1990, 2019]},
        "models": ["lee-carter"],
        "forecast": {"horizon": 50},
    }
    study, submit = Study(tmp_path, config), tmp_path / "submit"
    # Runs the job at once, and notes its request with the last lines of the logs that it wrote.
    submit.write_text("""#!/bin/sh
touch began; bash "$2" >&2
find results -name '*.log' -newer began -exec tail -qn1 {} + | sed "s/^/$1 /" >> submitted; echo $$
""")
    submit.chmod(0o755)
    options = ["--cluster-generic-submit-cmd", f"{submit} {{resources.mem_mb}}", "--seconds-between-status-checks", "1"]
    targets = ["results/tiny/metrics/point.csv", "results/tiny/forecast/lee-carter/builtin/cohort_life_table.nc"]
    study.run("--profile", ROOT / "workflow/profiles/cluster-generic", *options, "--", *targets)
    jobs = re.findall(r"^(\d+) \S+ (\w+) finished.* (\d+) MB", (tmp_path / "submitted").read_text(), re.MULTILINE)
    seen = {rule for _, rule, _ in jobs}
    assert seen >= {"smooth", "build_curves", "evaluate", "forecast_years", "complete_forecast"}
    for asked, rule, peak in jobs:
        assert int(asked) > int(peak) + 150, rule  # Snakemake runs beside the job.
