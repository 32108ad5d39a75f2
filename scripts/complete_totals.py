"""Complete life tables of the groups and the nation."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.products.totals import complete_totals


def main(job: Job) -> None:
    observed = open_cube(job.input.observed[0]) if job.input.get("observed") else None
    cube = complete_totals(observed, open_cube(job.input.forecast, lazy=True))
    write_cube(cube, job.output.cube, "Complete period life tables of the totals")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
