"""Write the parts that a large study's report loads as it needs them."""

from mortflow.runtime.job import Job, run

from mortflow.presentation.parts import write_parts
from mortflow.presentation.results import Results


def main(job: Job) -> None:
    write_parts(Results.open(job.params.study, job.input), job.output.parts)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
