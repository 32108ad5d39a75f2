"""Forecast life expectancy, and calibrate its bounds on its own errors."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.windows import Windows
from mortflow.life.period import life_expectancy
from mortflow.models.coherent.assumptions import Assumptions
from mortflow.scoring.expectancy_forecasts import forecast_life_expectancy
from mortflow.simulation.sampling import Sampling


def main(job: Job) -> None:
    curves, smoothed, observed = (open_cube(job.input[name], lazy=True) for name in ("curves", "smoothed", "observed"))
    windows, sampling = Windows.over(observed.year.values, **job.params.sizes), job.params.sampling
    cube = forecast_life_expectancy(
        curves,
        smoothed,
        life_expectancy(observed.rate),
        windows,
        job.params.levels,
        sampling and Sampling(**sampling),
        Assumptions(future_shocks=job.params.future_shocks),
    )
    title = f"Life expectancy forecasts of {job.wildcards.model} with {job.wildcards.forecaster}"
    write_cube(cube, job.output.cube, title)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
