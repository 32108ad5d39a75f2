"""Draw some figures."""

import gc
from pathlib import Path

from mortflow.runtime.job import Job, run

from mortflow.core.progress import progress
from mortflow.core.registry import load
from mortflow.presentation import FIGURES
from mortflow.presentation.results import Results
from mortflow.presentation.style import save_figure


def main(job: Job) -> None:
    gc.disable()  # A few figures leave little to free, among very many objects to search.
    results = Results.open(job.params.study, job.input)
    for png, pdf in progress(list(zip(job.output.png, job.output.pdf, strict=True)), "figures"):
        save_figure(load(FIGURES[Path(png).stem].draw), results, [png, pdf])


if __name__ == "__main__":
    run(main, globals()["snakemake"])
