"""Gather the cells' scores into the metrics, test which models are as good as the best, and list their choices."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import open_cube, write_cube
from mortflow.core.tables import write_table
from mortflow.scoring import gather
from mortflow.scoring.mcs import confidence_sets


def write_metrics(job: Job) -> None:
    scores = gather.read_scores(job.input.cells)
    metrics = gather.by_prefecture(scores)
    write_cube(scores[["rmsfe", "mafe"]], job.output.scores, "Point errors of every cell of the backtest")
    write_cube(metrics, job.output.by_prefecture, "Metrics by prefecture")
    write_table(gather.point_table(metrics), job.output.point, scores.attrs)
    write_table(gather.interval_table(metrics), job.output.interval, scores.attrs)


def main(job: Job) -> None:
    write_metrics(job)
    scores = open_cube(job.output.scores)
    write_table(confidence_sets(scores, **job.params.mcs), job.output.mcs, scores.attrs)
    cubes = [open_cube(path) for path in job.input.factor_forecasts]
    choices = gather.stack_runs(job.params.factor_runs, list(map(gather.model_choices, cubes)), gather.CHOICE_COLUMNS)
    write_table(choices, job.output.choices, cubes[0].attrs if cubes else {})


if __name__ == "__main__":
    run(main, globals()["snakemake"])
