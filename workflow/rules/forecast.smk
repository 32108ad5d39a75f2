rule forecast:
    input:
        targets("forecast"),


rule forecast_years:
    """The years beyond the data: rates with bounds, their life tables, and paths."""
    input:
        **further("national.nc", "population.nc" if STUDY.forecast.national else ""),
        curves=f"{OUT}/cubes/curves/{RUN}.nc",
        smoothed=SMOOTHED,
        observed=f"{OUT}/life_tables/observed.nc",
    output:
        **({"paths": f"{OUT}/forecast/{RUN}/paths.nc"} if STUDY.sampling else {}),
        cube=f"{OUT}/forecast/{RUN}/rates.nc",
        table=f"{OUT}/forecast/{RUN}/rates.csv",
        life_table=f"{OUT}/forecast/{RUN}/life_table.nc",
        projection=f"{OUT}/cubes/projection/{RUN}.nc",
        life_expectancy=f"{OUT}/forecast/{RUN}/life_expectancy.nc",
    log:
        f"{OUT}/logs/forecast_years/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_years/{RUN}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_years"),
    params:
        model=model_settings,
        sizes=STUDY.backtest.sizes,
        methods=STUDY.intervals.methods,
        levels=STUDY.intervals.levels,
        horizon=STUDY.forecast.horizon,
        csv_methods=STUDY.csv_methods,
        sampling=STUDY.sampling,
        keep_rates=STUDY.paths.keep_rates,
        code=library_digest("scoring"),
    script:
        "../../scripts/forecast_years.py"


rule complete_forecast:
    """Life tables of the forecast by single ages to 110, by period and by cohort."""
    input:
        forecast=f"{OUT}/forecast/{RUN}/rates.nc",
        projection=f"{OUT}/cubes/projection/{RUN}.nc",
        smoothed=SMOOTHED,
    output:
        complete=f"{OUT}/forecast/{RUN}/complete_life_table.nc",
        cohort=f"{OUT}/forecast/{RUN}/cohort_life_table.nc",
    log:
        f"{OUT}/logs/complete_forecast/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/complete_forecast/{RUN}.tsv"
    priority: AFTER_REPORT
    conda:
        ENVIRONMENT
    resources:
        **needs("complete_forecast"),
    params:
        sampling=STUDY.sampling,
        interest=STUDY.life_tables.interest,
        code=library_digest("scoring"),
    script:
        "../../scripts/complete_forecast.py"


rule forecast_totals:
    """The nation, the groups and both sexes, and the numbers of deaths."""
    input:
        **further("groups.json", "population.nc"),
        forecast=f"{OUT}/forecast/{RUN}/rates.nc",
        smoothed=SMOOTHED,
    output:
        **({"deaths": f"{OUT}/forecast/{RUN}/deaths.csv"} if STUDY.forecast.population else {}),
        cube=f"{OUT}/forecast/{RUN}/totals.nc",
    log:
        f"{OUT}/logs/forecast_totals/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_totals/{RUN}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_totals"),
    params:
        sampling=STUDY.sampling,
        code=library_digest("scoring"),
    script:
        "../../scripts/forecast_totals.py"


rule list_members:
    """The members of a blend, and their weights."""
    input:
        curves=f"{OUT}/cubes/curves/{RUN}.nc",
    output:
        table=f"{OUT}/forecast/{RUN}/members.csv",
    log:
        f"{OUT}/logs/list_members/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/list_members/{RUN}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("gather"),
    params:
        code=library_digest("scoring"),
    script:
        "../../scripts/list_members.py"


rule tabulate_life:
    """Life tables of the observed years."""
    input:
        smoothed=SMOOTHED,
    output:
        cube=f"{OUT}/life_tables/observed.nc",
        table=f"{OUT}/life_tables/life_expectancy.csv",
    log:
        f"{OUT}/logs/tabulate_life.log",
    benchmark:
        f"{OUT}/benchmarks/tabulate_life.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("life_tables"),
    params:
        code=library_digest("scoring"),
    script:
        "../../scripts/tabulate_life.py"


rule complete_observed:
    """Life tables of the observed years by single ages to 110."""
    input:
        smoothed=SMOOTHED,
    output:
        cube=f"{OUT}/life_tables/complete.nc",
    log:
        f"{OUT}/logs/complete_observed.log",
    benchmark:
        f"{OUT}/benchmarks/complete_observed.tsv"
    priority: AFTER_REPORT
    conda:
        ENVIRONMENT
    resources:
        **needs("life_tables"),
    params:
        code=library_digest("life"),
    script:
        "../../scripts/complete_observed.py"


rule forecast_life_expectancy:
    """Life expectancy with bounds, from the test origins and from the last year."""
    input:
        curves=f"{OUT}/cubes/curves/{RUN}.nc",
        smoothed=SMOOTHED,
        observed=f"{OUT}/life_tables/observed.nc",
    output:
        cube=f"{OUT}/cubes/life_expectancy/{RUN}.nc",
    log:
        f"{OUT}/logs/forecast_life_expectancy/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_life_expectancy/{RUN}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_life_expectancy"),
    params:
        sizes=STUDY.backtest.sizes,
        levels=STUDY.intervals.levels,
        sampling=STUDY.sampling,
        code=library_digest("scoring"),
    script:
        "../../scripts/forecast_life_expectancy.py"


rule gather_life_expectancy:
    """Every model's life expectancy forecasts in one table."""
    input:
        cubes=RESULTS["life_expectancy"],
    output:
        table=report(
            f"{OUT}/forecast/life_expectancy.csv", caption="../report/life_expectancy.rst", category="Forecast"
        ),
    log:
        f"{OUT}/logs/gather_life_expectancy.log",
    benchmark:
        f"{OUT}/benchmarks/gather_life_expectancy.tsv"
    priority: AFTER_REPORT
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("gather"),
    params:
        runs=STUDY.runs,
        code=library_digest("scoring"),
    script:
        "../../scripts/gather_life_expectancy.py"


rule write_workbook:
    """The first model's life tables, laid out for publishing."""
    input:
        observed=OBSERVED,
        smoothed=SMOOTHED,
        life_table=RESULTS["life_table"],
        complete=f"{OUT}/life_tables/complete.nc",
        life_expectancy=f"{FIRST_RUN}/life_expectancy.nc",
        complete_forecast=f"{FIRST_RUN}/complete_life_table.nc",
        totals=first_totals,
    output:
        book=f"{OUT}/tables/life_tables.xlsx",
    log:
        f"{OUT}/logs/write_workbook.log",
    benchmark:
        f"{OUT}/benchmarks/write_workbook.tsv"
    priority: AFTER_REPORT
    conda:
        ENVIRONMENT
    resources:
        **needs("report"),
    params:
        study=SETTINGS,
        code=library_digest("presentation"),
    script:
        "../../scripts/write_workbook.py"
