"""The nation's improvement, as a cube and a table."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.products.improvement_scale import improvement_rows, improvement_scale


def main(job: Job) -> None:
    scale = improvement_scale(
        *(open_cube(job.input[name], lazy=True) for name in ("estimates", "forecast", "smoothed"))
    )
    write_cube(scale, job.output.cube, "The nation's mortality improvement")
    write_table(improvement_rows(scale), job.output.table, scale.attrs, digits=6)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
