"""The direct figures."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.standards import STANDARDS
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.products.direct_figures import direct_by_cause, direct_figures


def main(job: Job) -> None:
    auxiliary, params = AuxiliaryInputs.open(job.input), job.params
    standard = auxiliary.standard or STANDARDS[params.standard]
    arguments = open_cube(job.input.observed), auxiliary.groups, standard, params.pool_years, params.levels
    write_cube(direct_figures(*arguments), job.output.cube, "Direct figures")
    if job.output.get("cause_cube"):
        write_cube(direct_by_cause(*arguments), job.output.cause_cube, "Direct figures")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
