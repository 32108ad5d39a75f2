"""Smooth the observed rates."""

from mortflow.runtime.job import Job, run

from mortflow.core.arguments import checked_observed
from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.data.quality import quality_table
from mortflow.smoothing.panel import smooth


def main(job: Job) -> None:
    observed = checked_observed(open_cube(job.input.observed))  # The jobs that need the causes read them there.
    smoothed = smooth(observed, method=job.params.method, max_age=job.params.max_age)
    write_cube(smoothed, job.output.smoothed, "Smoothed mortality")
    write_table(quality_table(smoothed), job.output.quality, smoothed.attrs)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
