from mortflow.presentation import REPORT_PARTS
from mortflow.runtime.inventory import OUTPUTS

PART_FILES = [out("report_part", part=part) for part in REPORT_PARTS]


rule report:
    input:
        targets("report"),


rule page:
    input:
        targets("page"),


rule write_tables:
    """The paper's tables, the leaderboard and the headline."""
    input:
        **METRICS,
    output:
        **{
            f"{table}_{suffix}": report(
                out(f"table_{suffix}", table=table), caption=f"../report/{table}.rst", category="Accuracy"
            )
            for table in TABLES
            for suffix in ("md", "tex")
        },
        headline=HEADLINE,
    log:
        f"{OUT}/logs/write_tables.log",
    benchmark:
        f"{OUT}/benchmarks/write_tables.tsv"
    priority: AFTER_REPORT
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("gather"),
    params:
        study=SETTINGS,
        code=code_of("write_tables"),
    script:
        "../../scripts/write_tables.py"


rule draw_figures:
    """The figures of the backtest and of the forecast, as PNG and PDF."""
    input:
        **RESULTS,
    output:
        **figure_files(of_fits=False),
    log:
        f"{OUT}/logs/draw_figures.log",
    benchmark:
        f"{OUT}/benchmarks/draw_figures.tsv"
    priority: AFTER_REPORT
    conda:
        ENVIRONMENT
    resources:
        **needs("report"),
    params:
        study=SETTINGS,
        code=code_of("draw_figures"),
    script:
        "../../scripts/draw_figures.py"


use rule draw_figures as draw_fits with:
    input:
        **FITS,
    output:
        **figure_files(of_fits=True),
    log:
        f"{OUT}/logs/draw_fits.log",
    benchmark:
        f"{OUT}/benchmarks/draw_fits.tsv"


rule write_report_parts:
    """What the page of a large study loads as it needs it."""
    input:
        unpack(page_results),
        effects=FITS["effects"],
    output:
        parts=PART_FILES,
    log:
        f"{OUT}/logs/write_report_parts.log",
    benchmark:
        f"{OUT}/benchmarks/write_report_parts.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("report"),
    params:
        study=SETTINGS,
        code=code_of("write_report_parts"),
    script:
        "../../scripts/write_report_parts.py"


rule write_report:
    """The page, which holds all that it shows unless the study is large."""
    input:
        unpack(page_results),
        **{name: files for name, files in FITS.items() if name not in SCORES},
        **auxiliary("outlines"),
        **({"covariate_effects": out("covariate_effects")} if STUDY.data.covariates else {}),
        improvement=of_first_run("improvement"),
        observed=OBSERVED,
        cells=backtest_files,
        parts=lambda wildcards: PART_FILES if OUTPUTS["report_part"].has(plan()) else [],
    output:
        page=report(out("report"), caption="../report/page.rst", category="Report"),
    log:
        f"{OUT}/logs/write_report.log",
    benchmark:
        f"{OUT}/benchmarks/write_report.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("report"),
    params:
        study=SETTINGS,
        code=code_of("write_report"),
        page=files_digest(sorted((LIBRARY / "presentation/page").iterdir())),
    script:
        "../../scripts/write_report.py"
