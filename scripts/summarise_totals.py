"""The summaries of a large study's groups and nation, with what its blocks of regions need of them."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import write_cube
from mortflow.runtime.job_inputs import open_pass


def main(job: Job) -> None:
    write_cube(open_pass(job.input, job.params.purpose).totals(), job.output.cube, "Summaries of the totals")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
