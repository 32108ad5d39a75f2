"""The indicators as tables, and all models' life expectancy forecasts in one."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube
from mortflow.core.tables import write_table
from mortflow.products.indicator_files import write_summary_table
from mortflow.scoring.gather import marked_runs


def main(job: Job) -> None:
    for cube, table in zip(job.input.cubes, job.output.tables, strict=True):
        write_summary_table(open_cube(cube), table)
    cubes = [open_cube(path) for path in job.input.life_expectancy]
    tables = [cube.to_dataframe(["prefecture", "sex", "year", "age", "level"]).reset_index() for cube in cubes]
    write_table(marked_runs(job.params.runs, tables, cubes), job.output.life_expectancy, {}, digits=6)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
