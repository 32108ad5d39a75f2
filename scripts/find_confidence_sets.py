"""Test which models are as good as the best."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube
from mortflow.core.tables import write_table
from mortflow.scoring.mcs import confidence_sets


def main(job: Job) -> None:
    scores = open_cube(job.input.scores)
    write_table(confidence_sets(scores, **job.params.mcs), job.output.table, scores.attrs)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
