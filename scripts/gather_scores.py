"""Gather the cells' scores into the metrics."""

from mortflow.runtime.job import Job, run

from mortflow.core.cubes import write_cube
from mortflow.core.tables import write_table
from mortflow.scoring.gather import by_prefecture, interval_table, point_table, read_scores


def main(job: Job) -> None:
    scores = read_scores(job.input.cells)
    metrics = by_prefecture(scores)
    write_cube(scores[["rmsfe", "mafe"]], job.output.scores, "Point errors of every cell of the backtest")
    write_cube(metrics, job.output.by_prefecture, "Metrics by prefecture")
    write_table(point_table(metrics), job.output.point, scores.attrs)
    write_table(interval_table(metrics), job.output.interval, scores.attrs)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
