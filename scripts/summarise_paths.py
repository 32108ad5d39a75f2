"""One pass over an outlook's paths, or over those of a block of its regions; or the gathering of the blocks."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import join_blocks, open_cube, write_cube, write_variables
from mortflow.products.study_summary import gathered
from mortflow.runtime.job_inputs import open_pass, regions_of

TITLE = "Summaries of the paths"


def main(job: Job) -> None:
    totals = open_cube(job.input.totals, lazy=True) if job.input.get("totals") else None
    if totals is not None and job.input.get("blocks"):
        blocks = [open_cube(file, lazy=True) for file in job.input.blocks]
        write_variables(gathered(blocks, totals), blocks[0].attrs, job.output.cube, TITLE)
        if job.output.get("paths"):
            join_blocks(job.input.paths, job.output.paths)
    else:
        own = open_pass(job.input, job.params.purpose).of_regions(regions_of(job.wildcards.get("block")))
        write_cube(own.run(job.output.get("paths"), totals), job.output.cube, TITLE)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
