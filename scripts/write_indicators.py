"""Each indicator as a cube, with the gaps by age and the gradients."""

from mortflow.runtime.job import Job, run

from mortflow.core.ages import Ages
from mortflow.core.cubes import open_cube, region_blocks, write_blocks, write_cube
from mortflow.core.tables import write_table
from mortflow.products.indicator_files import write_summary
from mortflow.products.life_expectancy_gap import TABLE_MEASURES, Tables, life_expectancy_gap
from mortflow.products.slope_index import gradient_table, joined_slopes
from mortflow.products.study_summary import Summaries, joined, packed, unpacked


def write_gap(past: Summaries, ahead: Summaries, ages: Ages, path: str) -> None:
    def tables(block: dict[str, slice]) -> Tables:
        return [joined(past[name].isel(block), ahead[name].isel(block)).value for name in TABLE_MEASURES]

    whole = ahead["table_expectancy"]
    nation = tables({"area": slice(-1, None)}) if whole.kind.values[-1] == "nation" else None
    blocks = region_blocks(whole, 4 * whole.value[0].size, "area")
    gaps = (life_expectancy_gap(tables(block), nation, ages).assign_attrs(whole.attrs) for block in blocks)
    write_blocks(gaps, whole.area, path, "Life expectancy gaps by age")


def main(job: Job) -> None:
    past, ahead = (unpacked(open_cube(job.input[name], lazy=True)) for name in ("past", "summary"))
    for name, file in zip(job.params.names, job.output.cubes, strict=True):
        write_summary(joined(past[name].compute(), ahead[name].compute()), file)
    write_gap(past, ahead, Ages.of(open_cube(job.input.smoothed, lazy=True)), job.output.gap)
    if job.params.gradient:
        slopes = {name: joined_slopes(past[name], ahead[name]) for name in job.params.names}
        attrs = ahead["table_expectancy"].attrs | {"covariate": job.params.gradient}
        write_cube(packed(slopes).assign_attrs(attrs), job.output.gradient, "Slope indices of inequality")
        write_table(gradient_table(slopes), job.output.gradient_table, attrs, digits=6)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
