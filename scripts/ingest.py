"""Read the data into the observed cube, and say what was read."""

import json

from mortflow.runtime.job import Job, run

from mortflow.core.ages import Ages
from mortflow.core.cubes import write_cube
from mortflow.core.files import write_text
from mortflow.core.progress import say
from mortflow.core.tables import write_table
from mortflow.core.versions import versions
from mortflow.data.quality import quality_table
from mortflow.data.read import describe, observe
from mortflow.data.settings import DataSettings


def main(job: Job) -> None:
    observed = observe(DataSettings.model_validate(job.params.data))
    layout = {
        "prefectures": observed.prefecture.values.tolist(),
        "sexes": observed.sex.values.tolist(),
        "years": observed.year.values[[0, -1]].tolist(),
        "ages": observed.age.values.tolist(),
        "end": Ages.of(observed).end,
        "counts": "exposure" in observed,
        "source": observed.attrs["source"],
        "versions": versions(),
    }
    if "cause" in observed.coords:
        layout["causes"] = observed.cause.values.tolist()
    summary = describe(observed)
    write_cube(observed, job.output.observed, "Observed mortality")
    write_table(quality_table(observed), job.output.quality, observed.attrs)
    write_text(job.output.layout, json.dumps(layout))
    write_text(job.output.summary, summary)
    say(summary)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
