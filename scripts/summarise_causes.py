"""One pass over an outlook's paths, for the indicators by cause."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.standards import STANDARDS
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.products.causes import cause_indicators


def main(job: Job) -> None:
    standard = AuxiliaryInputs.open(job.input).standard or STANDARDS[job.params.standard]
    cube = cause_indicators(open_cube(job.input.outlook, lazy=True), standard, job.params.sets)
    write_cube(cube, job.output.cube, "Summaries by cause")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
