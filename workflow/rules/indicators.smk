rule write_indicators:
    """The indicators of the estimates and of the first model, with the gaps by age and the gradients."""
    input:
        past=out("estimate_summary"),
        summary=of_first_run("summary"),
        smoothed=SMOOTHED,
    output:
        **({"gradient": out("gradient"), "gradient_table": out("gradient_table")} if STUDY.indicators.gradient else {}),
        cubes=[out("indicator", indicator=name) for name in INDICATORS],
        gap=out("gap"),
    log:
        f"{OUT}/logs/write_indicators.log",
    benchmark:
        f"{OUT}/benchmarks/write_indicators.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_totals"),
    params:
        names=list(INDICATORS),
        gradient=STUDY.indicators.gradient,
        code=code_of("write_indicators"),
    script:
        "../../scripts/write_indicators.py"


rule tabulate_indicators:
    """The indicators, and every model's life expectancy, as long tables."""
    input:
        cubes=[*INDICATOR_CUBES["indicators"], *INDICATOR_CUBES.get("causes", [])],
        life_expectancy=RESULTS["life_expectancy"],
    output:
        tables=[
            *(out("indicator_table", indicator=name) for name in INDICATORS),
            *(out("cause_table", cause_indicator=name) for name in BY_CAUSE if STUDY.data.has_causes),
        ],
        life_expectancy=report(out("expectancy_table"), caption="../report/life_expectancy.rst", category="Forecast"),
    log:
        f"{OUT}/logs/tabulate_indicators.log",
    benchmark:
        f"{OUT}/benchmarks/tabulate_indicators.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_totals"),
    params:
        runs=FORECAST_RUNS,
        code=code_of("tabulate_indicators"),
    script:
        "../../scripts/tabulate_indicators.py"


rule write_change:
    """Each indicator's change since a base year, on paths that run through the estimates and the forecast."""
    input:
        **auxiliary("standard"),
        past=out("estimates"),
        ahead=of_first_run("forecasts"),
    output:
        **with_causes(cause_cube=out("cause_change_cube"), cause_table=out("cause_change")),
        cube=out("change_cube"),
        table=out("change"),
    log:
        f"{OUT}/logs/write_change.log",
    benchmark:
        f"{OUT}/benchmarks/write_change.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_totals"),
    params:
        names=list(INDICATORS),
        standard=STUDY.indicators.standard,
        since=STUDY.indicators.since,
        cause_sets=STUDY.indicators.cause_sets,
        code=code_of("write_change"),
    script:
        "../../scripts/write_change.py"


rule count_directly:
    """The figures that owe nothing to a model."""
    input:
        **auxiliary("groups", "standard"),
        observed=OBSERVED,
    output:
        **with_causes(cause_cube=out("cause_direct")),
        cube=out("direct"),
    log:
        f"{OUT}/logs/count_directly.log",
    benchmark:
        f"{OUT}/benchmarks/count_directly.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("estimate_years"),
    params:
        standard=STUDY.indicators.standard,
        pool_years=STUDY.indicators.pool_years,
        levels=STUDY.intervals.levels,
        code=code_of("count_directly"),
    script:
        "../../scripts/count_directly.py"


rule tabulate_direct:
    """Those figures as long tables."""
    input:
        cubes=[out("direct"), *with_causes(cube=out("cause_direct")).values()],
    output:
        tables=[out("direct_table"), *with_causes(table=out("cause_direct_table")).values()],
    log:
        f"{OUT}/logs/tabulate_direct.log",
    benchmark:
        f"{OUT}/benchmarks/tabulate_direct.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("estimate_years"),
    params:
        code=code_of("tabulate_direct"),
    script:
        "../../scripts/tabulate_direct.py"


rule count_excess:
    """Excess deaths, against the first model's forecast from the last usual year."""
    input:
        **auxiliary("groups", "neighbours", "covariates", *reference_of(STUDY.first_run[0])),
        curves=of_first_run("curves"),
        observed=OBSERVED,
        smoothed=SMOOTHED,
    output:
        cube=out("excess"),
        table=out("excess_table"),
    log:
        f"{OUT}/logs/count_excess.log",
    benchmark:
        f"{OUT}/benchmarks/count_excess.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_years"),
    params:
        model=STUDY.run_settings(*STUDY.first_run),
        baseline_until=STUDY.indicators.baseline_until,
        settings=STUDY.estimate_settings,
        code=code_of("count_excess"),
    script:
        "../../scripts/count_excess.py"
