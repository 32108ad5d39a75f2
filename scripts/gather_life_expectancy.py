"""Put all models' life expectancy forecasts into one table."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube
from mortflow.core.tables import write_table
from mortflow.scoring.gather import marked_runs


def main(job: Job) -> None:
    cubes = [open_cube(path) for path in job.input.cubes]
    tables = [cube.to_dataframe(["prefecture", "sex", "year", "age", "level"]).reset_index() for cube in cubes]
    write_table(marked_runs(job.params.runs, tables, cubes), job.output.table, {}, digits=6)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
