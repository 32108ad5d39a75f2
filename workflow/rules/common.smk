# The study, its file names, and the functions that rules share.
import json
import math
from collections import namedtuple

from mortflow.core.arrays import SEXES
from mortflow.config import load_study
from mortflow.data.paths import jmd_folder, source_files
from mortflow.runtime.digests import files_digest, library_digest
from mortflow.models import MODELS, DirectModel, FactorModel
from mortflow.presentation import FIGURES, TABLES, figures_of
from mortflow.core.windows import span_label

with plain_refusals():
    STUDY = load_study(config)

OUT = f"results/{STUDY.name}"
ENVIRONMENT = "../../envs/environment.yaml"
EVALUATE = WORKFLOW.parent / "scripts/evaluate.py"
MANIFEST = f"{jmd_folder(STUDY.data) if STUDY.data.format == 'jmd' else 'resources/jmd'}/manifest.json"
OBSERVED = f"{OUT}/cubes/observed.nc"
LAYOUT = f"{OUT}/cubes/layout.json"
SMOOTHED = f"{OUT}/cubes/smoothed.nc"
SUMMARY = f"{OUT}/tables/data_summary.txt"
HEADLINE = f"{OUT}/tables/headline.txt"
FACTOR_RUNS = STUDY.factor_runs
CURVE_HORIZON = max(STUDY.longest["horizon"], STUDY.forecast.horizon or 0)
CELLS_PER_JOB = math.prod(STUDY.longest["test_years"] if n == "all" else n for _, n in STUDY.batch)
COUNT_METRICS = f"{OUT}/metrics/counts.csv"
SETTINGS = STUDY.model_dump(mode="json", exclude={"batch"})
Layout = namedtuple("Layout", "sexes windows has_counts")


def models_of(kind):
    return "|".join(name for name, model in MODELS.items() if isinstance(model, kind))


wildcard_constraints:
    model="|".join(MODELS),
    forecaster=r"[\w-]+",
    estimator=r"[\w-]+",
    sex="|".join(SEXES),
    origin=r"\d+(-\d+)?",
    horizon=r"\d+(-\d+)?",
    figure="|".join(FIGURES),


def memory(per_input_mb):
    """Megabytes: the interpreter and its libraries, and a multiple of the input. A retry asks for more."""
    return lambda wildcards, input, attempt: math.ceil(attempt * (600 + per_input_mb * input.size_mb))


def minutes(per_input_mb):
    return lambda wildcards, input, attempt: math.ceil(attempt * (3 + per_input_mb * input.size_mb))


def data_paths():
    if STUDY.data.format == "jmd":
        return [MANIFEST]
    with plain_refusals():
        # Another workflow may have a rule that makes the file.
        if IS_MODULE and isinstance(STUDY.data.path, str) and not Path(STUDY.data.path).exists():
            if not set("*?[~") & set(STUDY.data.path):
                return [STUDY.data.path]
        return [str(file.path) for file in source_files(STUDY.data)]


def data_files(wildcards):
    """Snakemake would take braces for a wildcard, so such a file is followed by its digest alone."""
    return [path for path in data_paths() if "{" not in path]


def data_digest(wildcards):
    """Snakemake goes by dates, which miss a file that is replaced by an older one."""
    return files_digest(map(Path, data_paths()))


def layout():
    """The data's sexes, windows and kind. Every target that fits a model asks first, so a refusal comes first."""
    if STUDY.data.format == "simulated" and not (STUDY.report.prefectures or STUDY.data.ignore):
        # Known without waiting for the checkpoint, so that a dry run shows every job.
        found = {"prefectures": [], "sexes": SEXES, "years": STUDY.data.simulated_years, "counts": True}
    else:
        found = json.loads(Path(checkpoints.ingest.get().output.layout).read_text(encoding="utf-8"))
    with plain_refusals():
        STUDY.check_report(found["prefectures"])
        # A layout left by 0.1.0 does not say, and is about to be made again.
        return Layout(found["sexes"], STUDY.windows(*found["years"]), found.get("counts", False))


def by_run(pattern, runs=STUDY.runs):
    return [f"{OUT}/{pattern.format(model=model, forecaster=forecaster)}" for model, forecaster in runs]


METRICS = {
    "smoothed": SMOOTHED,
    "point": f"{OUT}/metrics/point.csv",
    "interval": f"{OUT}/metrics/interval.csv",
    "by_prefecture": f"{OUT}/metrics/by_prefecture.nc",
    "mcs": f"{OUT}/metrics/mcs.csv",
    "model_choice": f"{OUT}/metrics/model_choice.csv",
    "life_metrics": f"{OUT}/metrics/life_expectancy.csv",
}
RESULTS = METRICS | {
    "observed": OBSERVED,
    "effects": f"{OUT}/cubes/fanova/mean/one_way.nc",
    "interpretation": f"{OUT}/cubes/interpretation.nc",
    "life_table": f"{OUT}/life_tables/observed.nc",
    "factors": by_run("cubes/factors/{model}.nc", FACTOR_RUNS),
    "factor_forecasts": by_run("cubes/factor_forecasts/{model}/{forecaster}.nc", FACTOR_RUNS),
    "forecasts": by_run("forecast/{model}/{forecaster}/rates.nc"),
    "life_expectancy": by_run("cubes/life_expectancy/{model}/{forecaster}.nc"),
}


def evaluate_command(wildcards, output):
    """Snakemake does not track a parameter that takes `output`, so moving the installation reruns nothing."""
    return [PYTHON, str(EVALUATE)]


def backtest_files(wildcards, first_origin_only=False):
    sexes, windows, _ = layout()
    return [
        f"{OUT}/backtest/{model}/{forecaster}/{sex}/origin-{span_label(origins)}/h-{span_label(horizons)}.nc"
        for model, forecaster in STUDY.runs
        for sex in sexes
        for origins, horizons in windows.blocks(STUDY.batch.origins, STUDY.batch.horizons)
        if windows.test_origins[0] in origins or not first_origin_only
    ]


def first_origin_files(wildcards):
    return backtest_files(wildcards, first_origin_only=True)


def model_effects(wildcards):
    effects = MODELS[wildcards.model].effects
    return [f"{OUT}/cubes/fanova/{effects[0]}/{effects[1]}.nc"] if effects else []


def targets(*stages):
    blends = [run for run in STUDY.runs if getattr(MODELS[run[0]], "has_members", False)]
    files = {
        "metrics": [*METRICS.values(), HEADLINE],
        "forecast": [
            *by_run("forecast/{model}/{forecaster}/rates.nc"),
            *by_run("forecast/{model}/{forecaster}/members.csv", blends),
            *by_run("forecast/{model}/{forecaster}/complete_life_table.nc"),
            f"{OUT}/forecast/life_expectancy.csv",
            f"{OUT}/life_tables/complete.nc",
        ],
        "report": [
            f"{OUT}/report.html",
            HEADLINE,
            *[f"{OUT}/figures/{name}.png" for name in figures_of(STUDY)],
        ],
    }

    def once_the_data_fit(wildcards):
        with_counts = {"metrics": [COUNT_METRICS]} if layout().has_counts else {}
        return [path for stage in stages for path in files[stage] + with_counts.get(stage, [])]

    return once_the_data_fit
