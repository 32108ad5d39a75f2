"""One pass over the paths of the estimates."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.outlook.outputs import summarise_estimates


def main(job: Job) -> None:
    cube = summarise_estimates(open_cube(job.input.estimates), job.params.indicators)
    write_cube(cube, job.output.cube, "Summaries of the estimates")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
