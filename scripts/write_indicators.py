"""Each indicator as a cube and a table, with the gaps by age and the gradients."""

from mortflow.runtime.job import Job, run

from mortflow.core.ages import Ages
from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.outlook.gap import life_expectancy_gap
from mortflow.outlook.gradient import gradient_table, joined_slopes
from mortflow.outlook.outputs import joined, packed, unpacked
from mortflow.outlook.summary import summary_table


def main(job: Job) -> None:
    past, ahead = (unpacked(open_cube(job.input[name], lazy=True)) for name in ("past", "summary"))
    for name, cube_file, table_file in zip(job.params.names, job.output.cubes, job.output.tables, strict=True):
        cube = joined(past[name].load(), ahead[name].load())
        write_cube(cube, cube_file, cube.value.long_name.capitalize())
        write_table(summary_table(cube), table_file, cube.attrs, digits=6)
    survivors, expectancy = (joined(past[name], ahead[name]) for name in ("table_survivors", "table_expectancy"))
    gap = life_expectancy_gap(survivors.value, expectancy.value, Ages.of(open_cube(job.input.smoothed, lazy=True)))
    write_cube(gap.assign_attrs(expectancy.attrs), job.output.gap, "Life expectancy gaps by age")
    if job.params.gradient:
        slopes = {name: joined_slopes(past[name], ahead[name]) for name in job.params.names}
        attrs = expectancy.attrs | {"covariate": job.params.gradient}
        write_cube(packed(slopes).assign_attrs(attrs), job.output.gradient, "Slope indices of inequality")
        write_table(gradient_table(slopes), job.output.gradient_table, attrs, digits=6)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
