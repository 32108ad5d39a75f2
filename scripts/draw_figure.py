"""Draw one figure."""

from mortflow.job import Job, run
from mortflow.presentation import FIGURES
from mortflow.presentation.results import Results
from mortflow.presentation.style import save_figure
from mortflow.registry import load


def main(job: Job) -> None:
    results = Results.open(job.params.study, job.input)
    save_figure(load(FIGURES[job.wildcards.figure].draw), results, [job.output.png, job.output.pdf])


if __name__ == "__main__":
    run(main, globals()["snakemake"])
