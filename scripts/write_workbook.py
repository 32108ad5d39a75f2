"""Write the workbook of life tables."""

from mortflow.runtime.job import Job, run

from mortflow.presentation.results import Results
from mortflow.presentation.workbook import write_workbook


def main(job: Job) -> None:
    write_workbook(Results.open(job.params.study, job.input), job.output.book)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
