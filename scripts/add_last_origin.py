"""Add the real forecast to each run's backtest of life expectancy."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.runtime.expectancy_inputs import open_expectancy


def main(job: Job) -> None:
    published = dict(zip(map(tuple, job.params.forecast_runs), job.input.get("published", []), strict=False))
    files = zip(job.params.runs, job.input.curves, job.input.tested, job.output.cubes, strict=True)
    for (model, forecaster), curves, tested, output in files:
        real = published.get((model, forecaster))
        forecasts = open_expectancy(curves, job.input, job.params.settings)
        cube = forecasts.with_last_origin(open_cube(tested), open_cube(real) if real else None)
        write_cube(cube, output, f"Life expectancy forecasts of {model} with {forecaster}")


if __name__ == "__main__":
    run(main, globals()["snakemake"])
