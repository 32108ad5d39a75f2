"""The paper's tables in its layout, and the leaderboards."""

import textwrap
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from mortflow.models import BUILTIN
from mortflow.presentation.findings import accuracy_findings, breakdowns
from mortflow.presentation.markup import Best, Table, as_text
from mortflow.presentation.results import Results, label, percent

INTERVAL_METRICS = {"ecp": "ECP", "cpd": "CPD", "interval_score": "IS"}


def _decimals(values: pd.DataFrame | pd.Series) -> int:
    """Enough for three significant digits in the smallest value."""
    positive = values.to_numpy()[values.to_numpy() > 0]
    return int(np.clip(2 - np.floor(np.log10(positive.min())), 1, 9)) if positive.size else 3


def _cells(values: pd.Series, decimals: int, *, mark: bool = True) -> pd.Series:
    """Numbers as text, with the least marked if there is a choice."""
    texts = ["–" if np.isnan(value) else f"{value:.{decimals}f}" for value in values]
    least = values.min() if mark and len(values) > 1 else None
    return pd.Series([Best(t) if v == least else t for t, v in zip(texts, values, strict=True)], values.index, object)


def _with_summaries(by_horizon: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([by_horizon.rename(index=str), by_horizon.agg(["mean", "median"]).rename(index=str.title)])


def point_tables(results: Results) -> Iterator[Table]:
    """For each forecaster: RMSFE and MAFE by horizon, with the models side by side within each sex."""
    point, sexes, models = results.table("point"), results.sexes, results.study.models
    for forecaster in results.table("mcs").forecaster.unique():
        contest = point[point.forecaster.isin([forecaster, BUILTIN])]
        rows: list[list[str] | None] = []
        for metric in ("rmsfe", "mafe"):
            wide = _with_summaries(contest.pivot(index="horizon", columns=["sex", "model"], values=metric))
            for position, (name, values) in enumerate(wide.iterrows()):
                rows += [None] * (name == "Mean" or (not position and bool(rows)))
                cells = [cell for sex in sexes for cell in _cells(values[sex][models], _decimals(wide))]
                rows.append(["" if position else metric.upper(), str(name), *cells])
        columns = [("", "Metric"), ("", "h"), *product(map(str.title, sexes), models)]
        by = "" if forecaster == BUILTIN else f" with the forecaster {forecaster}"
        yield Table(
            results.worded(f"Point forecast errors{by}, averaged over prefectures. The least is in bold."),
            columns,
            rows,
            2,
        )


def interval_tables(results: Results) -> Iterator[Table]:
    """For each run and level: coverage and interval score by horizon, with the methods side by side."""
    sexes, methods = results.sexes, results.study.intervals.methods
    for (model, forecaster, level), scores in results.table("interval").groupby(
        ["model", "forecaster", "level"], sort=False
    ):
        wide = _with_summaries(scores.pivot(index="horizon", columns=["sex", "method"], values=list(INTERVAL_METRICS)))
        decimals = {"ecp": 3, "cpd": 3, "interval_score": _decimals(wide["interval_score"])}
        rows: list[list[str] | None] = []
        for name, values in wide.iterrows():
            cells = {
                (sex, metric): _cells(values[metric][sex], decimals[metric], mark=metric != "ecp")
                for sex, metric in product(sexes, INTERVAL_METRICS)
            }
            rows += [None] * (name == "Mean")
            rows.append(
                [
                    str(name),
                    *(cells[s, metric][m] for s, m, metric in product(sexes, methods, INTERVAL_METRICS)),
                ]
            )
        yield Table(
            f"{percent(level)} intervals of {label((model, forecaster))}: coverage (ECP), its distance from the "
            + results.worded("level (CPD) and interval score (IS), averaged over prefectures. The least is in bold."),
            [("", "", "h"), *product(map(str.title, sexes), methods, INTERVAL_METRICS.values())],
            rows,
        )


def leaderboard(results: Results) -> Table:
    """A row for each run, least MAFE first."""
    ranking, rows = results.ranking, []
    errors = {name: _cells(ranking[name], _decimals(ranking[name])) for name in ranking}
    deviance = None if results.deviance is None else _cells(results.deviance, 3)
    for run, ratio in (ranking.mafe / ranking.mafe[results.reference]).items():
        contests, methods = results.contests_of(run), results.methods_of(run)
        kept = f"{contests[run[0]].sum()}/{len(contests)}" if len(contests) else "–"
        interval = [methods.index[0], f"{methods.ecp.iloc[0]:.3f}", f"{methods.interval_score.iloc[0]:#.3g}"]
        interval += [deviance[run]] if deviance is not None else []
        rows.append([label(run), errors["mafe"][run], f"{ratio:.3f}", errors["rmsfe"][run], kept, *interval])
    headings = ("Model", "MAFE", "Ratio", "RMSFE", "In set", "Best interval", "ECP", "IS", "Deviance")[: len(rows[0])]
    return Table(
        f"Means over horizons and sexes. Ratio: MAFE over that of {label(results.reference)}. In set: pooled "
        f"confidence sets that keep the model. ECP and IS: coverage and interval score at {percent(results.level)}."
        + " Deviance: of a cell's deaths, about 1 where chance alone is left." * (deviance is not None)
        + "".join(f" {note}" for note in results.notes),
        [(heading,) for heading in headings],
        rows,
    )


def leaderboard_tables(results: Results) -> Iterator[Table]:
    """The models, and then every pair of model and interval method."""
    yield leaderboard(results)
    ranking = results.interval_ranking
    scores = _cells(ranking.interval_score, _decimals(ranking.interval_score))
    yield Table(
        f"{percent(results.level)} intervals, least interval score first. Means over horizons and sexes.",
        [(heading,) for heading in ("Model", "Method", *INTERVAL_METRICS.values())],
        [[label(key[:2]), key[2], f"{row.ecp:.3f}", f"{row.cpd:.3f}", scores[key]] for key, row in ranking.iterrows()],
        2,
    )


def prefecture_tables(results: Results) -> Iterator[Table]:
    """The best run in each prefecture."""
    metrics, keys = (
        results.by_prefecture(results.best),
        list(product(results.sexes, ("rmsfe", "mafe", "ecp"))),
    )
    columns = [metrics[name].sel(sex=sex).to_series() for sex, name in keys]
    cells = [_cells(column, _decimals(column), mark=False) for column in columns]
    yield Table(
        f"{label(results.best)} with {percent(results.level)} {results.best_method(results.best)} intervals, "
        f"by {results.word}. Means over horizons.",
        [("", results.worded("Prefecture")), *((sex.title(), name.upper()) for sex, name in keys)],
        list(zip(metrics.prefecture.values.tolist(), *cells, strict=True)),
    )


def headline(results: Results) -> str:
    """What a run ends by printing."""
    table = leaderboard(results)
    notes = [
        textwrap.fill(text, 100, break_on_hyphens=False)
        for text in (
            table.caption,
            " ".join(accuracy_findings(results) + breakdowns(results)),
            results.study.window_note(results.windows),
        )
        if text
    ]
    return "\n\n".join([f"Study {results.study.name}. {results.mark}", as_text(table), *notes]) + "\n"
