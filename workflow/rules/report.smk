rule report:
    input:
        targets("report"),


rule write_tables:
    """The paper's tables, the leaderboard and the headline."""
    input:
        **METRICS,
    output:
        **{
            f"{table}_{suffix}": report(
                f"{OUT}/tables/{table}.{suffix}", caption=f"../report/{table}.rst", category="Accuracy"
            )
            for table in TABLES
            for suffix in ("md", "tex")
        },
        headline=HEADLINE,
    log:
        f"{OUT}/logs/write_tables.log",
    benchmark:
        f"{OUT}/benchmarks/write_tables.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(10),
        runtime=minutes(0.02),
    params:
        study=SETTINGS,
        code=library_digest("presentation"),
    script:
        "../../scripts/write_tables.py"


rule draw_figure:
    """One figure, as PNG and PDF."""
    input:
        **RESULTS,
    output:
        png=report(f"{OUT}/figures/{{figure}}.png", caption="../report/figure.rst", category="Figures"),
        pdf=f"{OUT}/figures/{{figure}}.pdf",
    log:
        f"{OUT}/logs/draw_figure/{{figure}}.log",
    benchmark:
        f"{OUT}/benchmarks/draw_figure/{{figure}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(1),
        runtime=minutes(0.002),
    params:
        study=SETTINGS,
        caption=lambda wildcards: FIGURES[wildcards.figure].caption,
        code=library_digest("presentation"),
    script:
        "../../scripts/draw_figure.py"


rule write_report:
    """The self-contained page."""
    input:
        **RESULTS,
        cells=first_origin_files,
    output:
        page=report(f"{OUT}/report.html", caption="../report/page.rst", category="Report"),
    log:
        f"{OUT}/logs/write_report.log",
    benchmark:
        f"{OUT}/benchmarks/write_report.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(0.01),
    params:
        study=SETTINGS,
        code=library_digest("presentation"),
    script:
        "../../scripts/write_report.py"
