"""Every file that a study makes: the one list behind the rules, the targets, the manifest and `mortflow clean`."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product
from pathlib import Path
from typing import Any

from mortflow.config import Study
from mortflow.core.ages import Ages
from mortflow.core.arrays import SEXES
from mortflow.core.cause_sets import members_of
from mortflow.core.windows import Windows, span_label
from mortflow.data.auxiliary import AUXILIARY_INPUTS, inputs_by_file
from mortflow.functional.forecasters import FORECASTERS
from mortflow.indicators import BY_CAUSE, INDICATORS
from mortflow.models import BUILTIN, MODELS
from mortflow.presentation import FIGURES, MOST_ON_ONE_PAGE, REPORT_PARTS, TABLES, figures_of

SIMULATED_CAUSES = 6


@dataclass(frozen=True)
class Plan:
    """A study, with what its data turned out to be."""

    study: Study
    regions: int
    sexes: list[str]
    windows: Windows
    ages: Ages  # of the observed cube
    has_counts: bool
    causes: int

    @classmethod
    def read(cls, study: Study, layout: Path | None) -> "Plan":
        """From the layout that `ingest` wrote, or without it for simulated data. Refuses what cannot be run."""
        known: dict[str, Any] = {"prefectures": [""] * study.data.prefectures, "years": study.data.simulated_years}
        # These also stand in for what a layout of 0.1.0 lacks, which `ingest` is about to write again.
        known |= {"sexes": list(SEXES), "ages": range(101), "end": None, "counts": True}
        known |= json.loads(layout.read_bytes()) if layout else {}
        ages = Ages(tuple(known["ages"]), known["end"])
        study.check_report(known["prefectures"])
        study.check_data(ages.up_to(study.data.max_age, summed=known["counts"]), known["counts"])
        if "causes" in known:
            members_of(known["causes"], study.indicators.cause_sets)
        causes = len(known.get("causes", range(SIMULATED_CAUSES))) if study.data.has_causes else 0
        windows = study.windows(*known["years"])
        return cls(study, len(known["prefectures"]), known["sexes"], windows, ages, known["counts"], causes)

    @property
    def has_totals(self) -> bool:
        """Whether there are populations to weigh the regions with."""
        return self.has_counts or bool(self.study.forecast.population)

    @property
    def blocks(self) -> list[str]:
        """The blocks of regions, each as its first and last position. A study that fits one job has none."""
        size = self.study.batch.regions
        if size == "all" or size >= self.regions:
            return []
        count = math.ceil(self.regions / size)
        edges = [self.regions * block // count for block in range(count + 1)]
        return [f"{first}-{end - 1}" for first, end in pairwise(edges)]

    @property
    def cells(self) -> list[str]:
        """The backtest's files of one run."""
        blocks = self.windows.blocks(self.study.batch.origins, self.study.batch.horizons)
        return [f"{sex}/origin-{span_label(o)}/h-{span_label(h)}.nc" for sex, (o, h) in product(self.sexes, blocks)]


def _runs(runs: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{model}/{forecaster}" for model, forecaster in runs]


def _blends(plan: Plan) -> list[str]:
    return _runs(run for run in plan.study.forecast_runs if getattr(MODELS[run[0]], "has_members", False))


def _effects(plan: Plan) -> list[str]:
    used = [getattr(MODELS[model], "effects", None) for model in plan.study.models] + [("mean", "one_way")]
    return sorted({f"{kind}/{stage}" for kind, _ in filter(None, used) for stage in ("two_way", "one_way")})


ESTIMATES = "estimates"  # stands for that outlook, where a forecast has its model and forecaster
BASES = (ESTIMATES, "forecast")
_RUN = f"({'|'.join(MODELS)})/({'|'.join([*FORECASTERS, BUILTIN])})"
AUXILIARY_FILE = f"(variants/[^/]+/)?({'|'.join(re.escape(entry.file) for entry in AUXILIARY_INPUTS.values())})"
# For each placeholder: its values in a study, and a pattern for all that it could be in any.
_PLACES: dict[str, tuple[Callable[[Plan], Iterable[str]], str]] = {
    "run": (lambda plan: _runs(plan.study.runs), _RUN),
    "forecast_run": (lambda plan: _runs(plan.study.forecast_runs), _RUN),
    "factor_run": (lambda plan: _runs(plan.study.factor_runs), _RUN),
    "factor_model": (lambda plan: dict(plan.study.factor_runs), "|".join(MODELS)),
    "blend": (_blends, _RUN),
    "effects": (_effects, "(mean|median-polish)/(two|one)_way"),
    "cell": (lambda plan: plan.cells, r"((fe)?male|both)/origin-[\d-]+/h-[\d-]+\.nc"),
    "outlook": (lambda plan: [ESTIMATES, *_runs(plan.study.forecast_runs)], f"{ESTIMATES}|{_RUN}"),
    "block": (lambda plan: plan.blocks, r"\d+-\d+"),
    "auxiliary": (lambda plan: inputs_by_file(plan.study), AUXILIARY_FILE),
    "variant": (lambda plan: plan.study.forecast.variants, "[^/]+"),
    "figure": (lambda plan: figures_of(plan.study), "|".join(FIGURES)),
    "indicator": (lambda plan: INDICATORS, "|".join(INDICATORS)),
    "cause_indicator": (lambda plan: BY_CAUSE, "|".join(BY_CAUSE)),
    "basis": (lambda plan: BASES, "|".join(BASES)),
    "part": (lambda plan: REPORT_PARTS, "|".join(REPORT_PARTS)),
    "table": (lambda plan: TABLES, "|".join(TABLES)),
}
# The wildcards that stand for a placeholder in a rule, where they are not called like it.
_WILDCARDS = dict.fromkeys(("run", "forecast_run", "factor_run", "blend"), "{model}/{forecaster}") | {
    "factor_model": "{model}",
    "effects": "{estimator}/{stage}",
    "cell": "{sex}/origin-{origin}/h-{horizon}.nc",
}


@dataclass(frozen=True)
class Output:
    """A kind of file: its path below the study's folder, the targets that ask for it, and whether a study has it."""

    pattern: str
    targets: str = ""
    has: Callable[[Plan], object] = bool


def _by_cause(pattern: str, targets: str = "forecast") -> Output:
    return Output(pattern, targets, has=lambda plan: plan.causes)


OUTPUTS = {
    "readme": Output("README.md"),  # No job makes it: a run writes it as it ends.
    "observed": Output("cubes/observed.nc"),
    "layout": Output("cubes/layout.json"),
    "smoothed": Output("cubes/smoothed.nc"),
    "interpretation": Output("cubes/interpretation.nc"),
    "scores": Output("cubes/scores.nc"),
    "data_summary": Output("tables/data_summary.txt"),
    "data_quality": Output("tables/data_quality.csv"),
    "smoothing_quality": Output("tables/data_quality_smoothing.csv"),
    "interpretation_table": Output("tables/interpretation.csv"),
    "table_md": Output("tables/<table>.md"),
    "table_tex": Output("tables/<table>.tex"),
    "effects": Output("cubes/fanova/<effects>.nc"),
    "factors": Output("cubes/factors/<factor_model>.nc"),
    "factor_forecasts": Output("cubes/factor_forecasts/<factor_run>.nc"),
    "curves": Output("cubes/curves/<run>.nc"),
    "expectancy_backtest": Output("cubes/life_expectancy_backtest/<run>.nc"),
    "tested_expectancy": Output("cubes/life_expectancy/<run>.nc", "metrics report"),
    "cell": Output("backtest/<run>/<cell>"),
    "projection": Output("cubes/projection/<forecast_run>.nc"),
    "summary": Output("cubes/summary/<forecast_run>.nc"),
    # These last only until they are gathered.
    "totals_summary": Output("cubes/blocks/<outlook>/totals.nc", has=lambda plan: False),
    "block_summary": Output("cubes/blocks/<outlook>/summary-<block>.nc", has=lambda plan: False),
    "block_paths": Output("cubes/blocks/<forecast_run>/paths-<block>.nc", has=lambda plan: False),
    "block_cohorts": Output("cubes/blocks/<forecast_run>/cohorts-<block>.nc", has=lambda plan: False),
    "observed_totals": Output("cubes/observed_totals.nc", has=lambda plan: plan.has_counts),
    "auxiliary": Output("cubes/<auxiliary>"),
    "point": Output("metrics/point.csv", "metrics"),
    "interval": Output("metrics/interval.csv", "metrics"),
    "by_prefecture": Output("metrics/by_prefecture.nc", "metrics"),
    "mcs": Output("metrics/mcs.csv", "metrics"),
    "model_choice": Output("metrics/model_choice.csv", "metrics"),
    "life_metrics": Output("metrics/life_expectancy.csv", "metrics"),
    "headline": Output("tables/headline.txt", "metrics report"),
    "counts": Output("metrics/counts.csv", "metrics", has=lambda plan: plan.has_counts),
    "life_table": Output("life_tables/observed.nc", "forecast"),
    "observed_expectancy": Output("life_tables/life_expectancy.csv", "forecast"),
    "complete": Output("life_tables/complete.nc", "forecast"),
    "complete_totals": Output("life_tables/complete_totals.nc", "forecast", has=lambda plan: plan.has_totals),
    "forecasts": Output("forecast/<forecast_run>/rates.nc", "forecast"),
    "rates_table": Output("forecast/<forecast_run>/rates.csv", "forecast"),
    "members": Output("forecast/<blend>/members.csv", "forecast"),
    "forecast_life_table": Output("forecast/<forecast_run>/life_table.nc", "forecast"),
    "complete_forecast": Output("forecast/<forecast_run>/complete_life_table.nc", "forecast"),
    "cohorts": Output("forecast/<forecast_run>/cohort_life_table.nc", "forecast"),
    "life_expectancy": Output("forecast/<forecast_run>/life_expectancy.nc", "forecast"),
    "expectancy_table": Output("forecast/life_expectancy.csv", "forecast"),
    "workbook": Output("tables/life_tables.xlsx", "forecast"),
    "paths": Output("forecast/<forecast_run>/paths.nc", "forecast report", has=lambda plan: plan.study.sampling),
    "totals": Output("forecast/<forecast_run>/totals.nc", "forecast", has=lambda plan: plan.has_totals),
    "deaths": Output("forecast/<forecast_run>/deaths.csv", "forecast", has=lambda plan: plan.study.forecast.population),
    "improvement": Output("cubes/improvement/<forecast_run>.nc"),
    "improvement_table": Output("forecast/<forecast_run>/improvement.csv", "forecast"),
    "variant": Output("variants/<variant>/rates.nc", "forecast"),
    "variants": Output("cubes/variants.nc", has=lambda plan: plan.study.forecast.variants),
    "variants_table": Output("indicators/variants.csv", "forecast", has=lambda plan: plan.study.forecast.variants),
    "estimate_summary": Output("cubes/estimate_summary.nc"),
    "estimates": Output("estimates/rates.nc", "forecast"),
    "covariate_effects": Output("estimates/covariates.csv", "forecast", has=lambda plan: plan.study.data.covariates),
    "indicator": Output("indicators/<indicator>.nc", "forecast"),
    "indicator_table": Output("indicators/<indicator>.csv", "forecast report"),
    "direct": Output("cubes/direct.nc"),
    "direct_table": Output("indicators/direct.csv", "forecast report"),
    "excess": Output("cubes/excess_deaths.nc"),
    "excess_table": Output("indicators/excess_deaths.csv", "forecast"),
    "change_cube": Output("cubes/change.nc"),
    "change": Output("indicators/change.csv", "forecast"),
    "gap": Output("indicators/life_expectancy_gap.nc", "forecast"),
    "gradient": Output("cubes/gradient.nc", has=lambda plan: plan.study.indicators.gradient),
    "gradient_table": Output("indicators/gradient.csv", "forecast", has=lambda plan: plan.study.indicators.gradient),
    "cause_summary": _by_cause("cubes/causes/<basis>.nc", ""),
    "cause_direct": _by_cause("cubes/causes/direct.nc", ""),
    "cause_change_cube": _by_cause("cubes/causes/change.nc", ""),
    "cause_indicator": _by_cause("indicators/causes/<cause_indicator>.nc"),
    "cause_table": _by_cause("indicators/causes/<cause_indicator>.csv"),
    "cause_direct_table": _by_cause("indicators/causes/direct.csv"),
    "cause_change": _by_cause("indicators/causes/change.csv"),
    "cause_gap": _by_cause("indicators/causes/life_expectancy_gap.nc"),
    "report": Output("report.html", "report page"),
    "report_part": Output("report/<part>.js", "report page", has=lambda plan: plan.regions > MOST_ON_ONE_PAGE),
    "figure_png": Output("figures/<figure>.png", "report"),
    "figure_pdf": Output("figures/<figure>.pdf", "report"),
}


def output_path(name: str, **labels: str) -> str:
    """An output's path below the study's folder. What `labels` leaves open stays a wildcard."""
    path = re.sub(r"<(\w+)>", lambda place: _WILDCARDS.get(place[1], f"{{{place[1]}}}"), OUTPUTS[name].pattern)
    return re.sub(r"{(\w+)}", lambda wildcard: labels.get(wildcard[1], wildcard[0]), path)


def output_files(name: str, plan: Plan) -> Iterator[str]:
    """All of a study's files of one kind."""
    pieces = re.split("<|>", OUTPUTS[name].pattern)
    return map("".join, product(*(_PLACES[piece][0](plan) if i % 2 else [piece] for i, piece in enumerate(pieces))))


def study_files(plan: Plan, *targets: str) -> list[str]:
    """The files that some targets ask for, or without any all of the study's, below its folder."""
    wanted = [name for name, output in OUTPUTS.items() if not targets or set(targets) & set(output.targets.split())]
    return [path for name in wanted if OUTPUTS[name].has(plan) for path in output_files(name, plan)]


def result_pattern() -> re.Pattern[str]:
    """What the path of a file of any study looks like."""
    patterns = "|".join(re.escape(output.pattern) for output in OUTPUTS.values())
    return re.compile(re.sub(r"<(\w+)>", lambda place: f"({_PLACES[place[1]][1]})", patterns))
