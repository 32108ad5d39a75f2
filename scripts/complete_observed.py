"""Complete life tables of the observed years."""

from mortflow.core.cubes import open_cube, write_cube
from mortflow.life.complete import complete_life_table
from mortflow.runtime.job import Job, run


def main(job: Job) -> None:
    tables = complete_life_table(open_cube(job.input.smoothed))
    write_cube(tables, job.output.cube, "Complete period life tables of the observed years, smoothed")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
