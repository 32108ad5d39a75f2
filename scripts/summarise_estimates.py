"""One pass over the paths of the estimates."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.outlook.further import Further
from mortflow.outlook.outputs import Wanted, summarise_estimates


def main(job: Job) -> None:
    wanted = Wanted.of(job.params.indicators, job.params.settings, Further.open(job.input))
    cube = summarise_estimates(open_cube(job.input.estimates), wanted)
    write_cube(cube, job.output.cube, "Summaries of the estimates")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
