"""An outlook's summaries: from one pass, or in a large study from those of its blocks."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube, write_variables
from mortflow.products.study_summary import gathered
from mortflow.runtime.job_inputs import open_pass

TITLE = "Summaries of the paths"


def gather(job: Job) -> None:
    blocks, totals = [open_cube(file, lazy=True) for file in job.input.blocks], open_cube(job.input.totals, lazy=True)
    write_variables(gathered(blocks, totals), blocks[0].attrs, job.output.cube, TITLE)


def main(job: Job) -> None:
    if job.input.get("blocks"):  # Only the data tell how many regions there are, and by then a rule has its script.
        gather(job)
    else:
        write_cube(open_pass(job.input, job.params.purpose).run(), job.output.cube, TITLE)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
