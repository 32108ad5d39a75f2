"""One pass over a forecast's paths, for everything that needs them."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.outlook.further import Further
from mortflow.outlook.outputs import Wanted, summarise_study


def main(job: Job) -> None:
    outlook, smoothed = (open_cube(job.input[name], lazy=True) for name in ("forecast", "smoothed"))
    options = {name: job.params[name] for name in ("with_deaths", "keep_rates")}
    wanted = Wanted.of(job.params.indicators, job.params.settings, Further.open(job.input))
    cube = summarise_study(outlook, smoothed, wanted=wanted, paths_file=job.output.get("paths"), **options)
    write_cube(cube, job.output.cube, "Summaries of the forecast")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
