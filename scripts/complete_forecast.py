"""The forecast's life tables by single ages to 110, by period and by cohort."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, region_blocks, write_blocks
from mortflow.intervals.cohorts import cohort_life_table
from mortflow.life.complete import complete_life_table


def main(job: Job) -> None:
    smoothed, whole = open_cube(job.input.smoothed, lazy=True), open_cube(job.input.projection, lazy=True)
    horizon, labels = open_cube(job.input.forecast, lazy=True).sizes["year"], dict(job.wildcards.items())
    blocks, regions = region_blocks(whole, 2 * whole.sizes["year"] * 111), whole.prefecture
    cube = whole.isel(year=slice(horizon))
    tables = (complete_life_table(smoothed.isel(b), cube.isel(b).load()).assign_attrs(labels) for b in blocks)
    write_blocks(tables, regions, job.output.complete, "Complete period life tables of the forecast")
    options = {"interest": job.params.interest, "horizon": horizon} | (job.params.sampling or {})
    tables = (cohort_life_table(smoothed.isel(b), whole.isel(b).load(), **options).assign_attrs(labels) for b in blocks)
    write_blocks(tables, regions, job.output.cohort, "Cohort life expectancy and annuities")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
