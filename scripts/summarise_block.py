"""One pass over the paths of a block of an outlook's regions."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.runtime.job_inputs import open_pass, regions_of


def main(job: Job) -> None:
    block = open_pass(job.input, job.params.purpose).of_regions(regions_of(job.wildcards.block))
    summaries = block.run(open_cube(job.input.totals, lazy=True))
    write_cube(summaries, job.output.cube, "Summaries of a block of regions")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
