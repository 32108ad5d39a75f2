"""Write the tables for people, and the headline that ends a run."""

from mortflow.runtime.job import Job, run

from mortflow.core.files import write_text
from mortflow.core.registry import load
from mortflow.presentation import TABLES
from mortflow.presentation.markup import as_latex, as_markdown
from mortflow.presentation.results import Results
from mortflow.presentation.tables import headline


def main(job: Job) -> None:
    results = Results.open(job.params.study, job.input)
    for name, builder in TABLES.items():
        tables = list(load(builder)(results))
        write_text(job.output[f"{name}_md"], as_markdown(tables, results.mark))
        write_text(job.output[f"{name}_tex"], as_latex(tables, results.mark))
    write_text(job.output.headline, headline(results))


if __name__ == "__main__":
    run(main, globals()["snakemake"])
