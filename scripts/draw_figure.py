"""Draw one figure."""

from mortflow.core.registry import load
from mortflow.presentation import FIGURES
from mortflow.presentation.results import Results
from mortflow.presentation.style import save_figure
from mortflow.runtime.job import Job, run


def main(job: Job) -> None:
    results = Results.open(job.params.study, job.input)
    save_figure(load(FIGURES[job.wildcards.figure].draw), results, [job.output.png, job.output.pdf])


if __name__ == "__main__":
    run(main, globals()["snakemake"])
