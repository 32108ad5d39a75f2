"""Each indicator's change since a base year."""

from typing import Any

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, provenance, write_cube
from mortflow.core.standards import STANDARDS
from mortflow.core.tables import write_table
from mortflow.indicators import BY_CAUSE
from mortflow.outlook.auxiliary import AuxiliaryInputs
from mortflow.products.change import change_tables, changes
from mortflow.products.study_summary import Summaries, packed


def write(found: Summaries, attrs: dict[str, Any], cube_file: str, table_file: str) -> None:
    write_cube(packed(found).assign_attrs(attrs), cube_file, "Changes since a base year")
    write_table(change_tables(found), table_file, attrs, digits=6)


def main(job: Job) -> None:
    past, ahead = (open_cube(job.input[name], lazy=True) for name in ("past", "ahead"))
    standard = AuxiliaryInputs.open(job.input).standard or STANDARDS[job.params.standard]
    found = changes(past, ahead, job.params.names, standard, job.params.since)
    write(found, provenance(ahead.attrs), job.output.cube, job.output.table)
    if job.output.get("cause_cube"):
        found = changes(past, ahead, list(BY_CAUSE), standard, job.params.since, job.params.cause_sets)
        write(found, provenance(ahead.attrs) | ahead.cause_share.attrs, job.output.cause_cube, job.output.cause_table)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
