"""Life tables of the observed years."""

from mortflow.core.cubes import open_cube, write_cube, write_table
from mortflow.life.period import life_expectancy, observed_life_table
from mortflow.runtime.job import Job, run


def main(job: Job) -> None:
    tables = observed_life_table(open_cube(job.input.smoothed))
    write_cube(tables, job.output.cube, "Observed period life tables")
    write_table(life_expectancy(tables.rate).to_dataframe().reset_index(), job.output.table, tables.attrs)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
