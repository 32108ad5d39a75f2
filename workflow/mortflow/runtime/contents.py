"""The README.md of a results folder, which says which file to open for what."""

from pathlib import Path

from mortflow.core.files import write_text
from mortflow.runtime.inventory import OUTPUTS, Plan, output_files, output_path
from mortflow.runtime.receipts import leave_receipts

# The first file of each kind stands for its like.
PURPOSES = {
    "report": "The findings, maps and charts. Start here.",
    "report_part": "Parts of the report. Copy their folder together with the page.",
    "workbook": "Indicators and life tables, laid out for publishing.",
    "data_summary": "How the data were read.",
    "data_quality": "What was wrong or doubtful in the data.",
    "indicator_table": "An indicator's estimates and forecasts, with bounds. The others lie beside it.",
    "indicator": "An indicator as a cube, for Python or R. The others lie beside it.",
    "change": "Each indicator's change since a base year, with bounds.",
    "direct_table": "Figures from the counts alone, with no model.",
    "excess_table": "Excess deaths.",
    "cause_table": "An indicator by cause of death. The others lie beside it.",
    "gradient_table": "The slope index of inequality.",
    "variants_table": "The indicators under other assumptions.",
    "estimates": "The underlying death rates of the observed years.",
    "rates_table": "The forecast death rates by age, with bounds. Each model has such a folder.",
    "forecasts": "The forecast death rates as a cube, which mortflow's functions take.",
    "improvement_table": "The yearly fall in death rates that the forecast assumes.",
    "deaths": "The forecast numbers of deaths.",
    "complete": "Life tables of the observed years, by single ages.",
    "complete_forecast": "Life tables of the forecast years.",
    "cohorts": "Cohort life expectancy and annuities.",
    "paths": "The simulated futures behind the bounds.",
    "point": "Each model's errors on past years.",
    "interval": "How often each model's bounds held on past years.",
    "figure_png": "A figure. The others lie beside it, each also as PDF.",
}


def write_contents(folder: Path, plan: Plan) -> None:
    """List those of the study's main files that have been made."""
    firsts = {name: next(output_files(name, plan), "") for name in PURPOSES if OUTPUTS[name].has(plan)}
    rows = [f"| `{path}` | {PURPOSES[name]} |" for name, path in firsts.items() if (folder / path).is_file()]
    lines = [
        f"# The results of {plan.study.name}",
        "",
        "| Open | For |",
        "|---|---|",
        *rows,
        "| `manifest.json` | The settings, inputs and versions behind every file. |",
        "",
        "Files that end in .nc are NetCDF. The folders cubes, backtest, logs and benchmarks hold the workings.",
    ]
    if not (folder / firsts["workbook"]).exists():
        lines.append("For all tables, the workbook and the figures, use the command mortflow run.")
    readme = folder / output_path("readme")
    write_text(readme, "\n".join([*lines, ""]))
    leave_receipts([str(readme)], {}, [])
