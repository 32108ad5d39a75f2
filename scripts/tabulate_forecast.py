"""The forecast's rates as a table, and its period life tables."""

from mortflow.runtime.job import Job, run

from mortflow.core.ages import Ages
from mortflow.core.cubes import open_cube, region_blocks, write_blocks
from mortflow.core.tables import write_table
from mortflow.life.complete import abridged, forecast_table
from mortflow.life.ungroup import SINGLE_AGES
from mortflow.outlook.bounds import outlook_table


def main(job: Job) -> None:
    outlook, labels = open_cube(job.input.forecast, lazy=True), dict(job.wildcards.items())
    blocks, output = region_blocks(outlook, 4 * outlook.sizes["year"] * SINGLE_AGES), job.output
    rows = (outlook_table(outlook.isel(block), job.params.csv_methods) for block in blocks)
    write_table(rows, output.table, outlook.attrs, digits=6)
    tables = (forecast_table(outlook.isel(block)).assign_attrs(labels) for block in blocks)
    write_blocks(tables, outlook.prefecture, output.complete, "Complete period life tables of the forecast")
    complete = open_cube(output.complete, lazy=True)
    tables = (abridged(complete.isel(block).load(), Ages.of(outlook)).assign_attrs(complete.attrs) for block in blocks)
    write_blocks(tables, outlook.prefecture, output.life_table, "Period life tables of the forecast")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
