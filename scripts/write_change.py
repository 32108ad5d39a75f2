"""Each indicator's change since a base year."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, provenance
from mortflow.core.standards import STANDARDS
from mortflow.core.tables import write_table
from mortflow.indicators import BY_CAUSE
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.products.change import change_tables


def main(job: Job) -> None:
    past, ahead = (open_cube(job.input[name], lazy=True) for name in ("past", "ahead"))
    standard = AuxiliaryInputs.open(job.input).standard or STANDARDS[job.params.standard]
    tables = change_tables(past, ahead, job.params.names, standard, job.params.since)
    write_table(tables, job.output.table, provenance(ahead.attrs), digits=6)
    if job.output.get("by_cause"):
        tables = change_tables(past, ahead, list(BY_CAUSE), standard, job.params.since, job.params.cause_sets)
        write_table(tables, job.output.by_cause, provenance(ahead.attrs) | ahead.cause_share.attrs, digits=6)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
