"""List what each model chose in each window."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube
from mortflow.core.tables import write_table
from mortflow.scoring.gather import CHOICE_COLUMNS, model_choices, stack_runs


def main(job: Job) -> None:
    cubes = [open_cube(path) for path in job.input.forecasts]
    table = stack_runs(job.params.runs, [model_choices(cube) for cube in cubes], CHOICE_COLUMNS)
    write_table(table, job.output.table, cubes[0].attrs if cubes else {})


if __name__ == "__main__":
    run(main, globals()["snakemake"])
