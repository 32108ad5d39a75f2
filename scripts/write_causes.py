"""Each indicator by cause as a cube, and the gaps by age and cause."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_blocks
from mortflow.indicators import BY_CAUSE
from mortflow.products.causes import cause_gaps
from mortflow.products.indicator_files import write_summary
from mortflow.products.study_summary import joined, unpacked


def main(job: Job) -> None:
    past, ahead = (unpacked(open_cube(file, lazy=True)) for file in job.input.by_cause)
    for name, file in zip(BY_CAUSE, job.output.cubes, strict=True):
        write_summary(joined(past[name].compute(), ahead[name].compute()), file)
    past, ahead = (unpacked(open_cube(file, lazy=True)) for file in job.input.summaries)
    gaps = cause_gaps([open_cube(file, lazy=True) for file in job.input.outlooks], past, ahead)
    write_blocks(gaps, ahead["table_expectancy"].area, job.output.gap, "Life expectancy gaps by age and cause")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
