"""The totals of the observed and the forecast years in one cube, and the numbers of deaths."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.products.deaths import deaths_table
from mortflow.products.study_summary import unpacked
from mortflow.products.totals import totals_view


def main(job: Job) -> None:
    outlook, smoothed = (open_cube(job.input[name], lazy=True) for name in ("forecast", "smoothed"))
    summaries = unpacked(open_cube(job.input.summary, lazy=True))
    observed = open_cube(job.input.observed[0]) if job.input.get("observed") else None
    write_cube(totals_view(summaries, observed, smoothed, outlook), job.output.cube, "Totals over regions and sexes")
    if "deaths" in summaries:
        write_table(deaths_table(summaries["deaths"]), job.output.deaths, outlook.attrs, digits=8)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
