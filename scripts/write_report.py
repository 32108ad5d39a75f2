"""Write the report page."""

from mortflow.runtime.job import Job, run

from mortflow.core.files import write_text
from mortflow.core.progress import say
from mortflow.presentation.report import report_page
from mortflow.presentation.results import Results


def main(job: Job) -> None:
    write_text(job.output.page, report_page(Results.open(job.params.study, job.input)))
    say(f"The report is ready: {job.output.page}")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
