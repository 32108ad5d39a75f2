rule forecast:
    input:
        targets("forecast"),


rule forecast_years:
    """The outlook of the years beyond the data: rates with bounds, and all that a summary needs."""
    input:
        unpack(model_reference),
        unpack(causes_of_run),
        **auxiliary("groups", "national", "population", "neighbours", "covariates"),
        curves=out("curves"),
        smoothed=SMOOTHED,
    output:
        cube=out("forecasts"),
        projection=out("projection"),
    log:
        f"{OUT}/logs/forecast_years/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_years/{RUN}.tsv"
    priority: LONGEST_CHAIN
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_years"),
    params:
        model=run_settings,
        settings=STUDY.outlook_settings,
        code=code_of("forecast_years"),
    script:
        "../../scripts/forecast_years.py"


rule tabulate_forecast:
    """The forecast's rates as a table, and its period life tables."""
    input:
        forecast=out("forecasts"),
    output:
        table=out("rates_table"),
        complete=out("complete_forecast"),
        life_table=out("forecast_life_table"),
    log:
        f"{OUT}/logs/tabulate_forecast/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/tabulate_forecast/{RUN}.tsv"
    priority: AFTER_REPORT
    conda:
        ENVIRONMENT
    resources:
        **needs("complete_forecast"),
    params:
        csv_methods=STUDY.csv_methods,
        code=code_of("tabulate_forecast"),
    script:
        "../../scripts/tabulate_forecast.py"


rule finish_forecast:
    """The regions' life expectancy in the forecast years, and the nation's yearly fall in death rates."""
    input:
        estimates=out("estimates"),
        forecast=out("forecasts"),
        smoothed=SMOOTHED,
        summary=out("summary"),
        curves=out("curves"),
        observed=out("life_table"),
    output:
        cube=out("life_expectancy"),
        improvement=out("improvement"),
        improvement_table=out("improvement_table"),
    log:
        f"{OUT}/logs/finish_forecast/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/finish_forecast/{RUN}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_life_expectancy"),
    params:
        sizes=STUDY.backtest.sizes,
        code=code_of("finish_forecast"),
    script:
        "../../scripts/finish_forecast.py"


rule observed_totals:
    """The nation, the groups and both sexes in the observed years."""
    input:
        **auxiliary("groups"),
        smoothed=SMOOTHED,
    output:
        cube=out("observed_totals"),
    log:
        f"{OUT}/logs/observed_totals.log",
    benchmark:
        f"{OUT}/benchmarks/observed_totals.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("life_tables"),
    params:
        code=code_of("observed_totals"),
    script:
        "../../scripts/observed_totals.py"


rule forecast_totals:
    """The totals of all years, and the numbers of deaths."""
    input:
        forecast=out("forecasts"),
        summary=out("summary"),
        smoothed=SMOOTHED,
        observed=observed_totals_files,
    output:
        **({"deaths": out("deaths")} if STUDY.forecast.population else {}),
        cube=out("totals"),
    log:
        f"{OUT}/logs/forecast_totals/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_totals/{RUN}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_totals"),
    params:
        code=code_of("forecast_totals"),
    script:
        "../../scripts/forecast_totals.py"


rule complete_totals:
    """Complete life tables of the totals, with the first model's forecast."""
    input:
        forecast=of_first_run("forecasts"),
        observed=observed_totals_files,
    output:
        cube=out("complete_totals"),
    log:
        f"{OUT}/logs/complete_totals.log",
    benchmark:
        f"{OUT}/benchmarks/complete_totals.tsv"
    priority: AFTER_REPORT
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_totals"),
    params:
        code=code_of("complete_totals"),
    script:
        "../../scripts/complete_totals.py"


rule list_members:
    """The members of a blend, and their weights."""
    input:
        curves=out("curves"),
    output:
        table=out("members"),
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
        code=code_of("list_members"),
    script:
        "../../scripts/list_members.py"


rule complete_observed:
    """Life tables of the observed years by single ages to 110."""
    input:
        smoothed=SMOOTHED,
    output:
        cube=out("complete"),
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
        code=code_of("complete_observed"),
    script:
        "../../scripts/complete_observed.py"


rule forecast_life_expectancy:
    """Life expectancy with bounds, from the test origins."""
    input:
        curves=out("curves"),
        smoothed=SMOOTHED,
        observed=out("life_table"),
    output:
        cube=out("expectancy_backtest"),
    log:
        f"{OUT}/logs/forecast_life_expectancy/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_life_expectancy/{RUN}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_life_expectancy"),
    params:
        settings=EXPECTANCY_SETTINGS,
        code=code_of("forecast_life_expectancy"),
    script:
        "../../scripts/forecast_life_expectancy.py"


rule add_last_origin:
    """The same with the forecast from the last year, which is copied where the study publishes it."""
    input:
        tested=by_run("expectancy_backtest"),
        published=published_expectancy,
        curves=by_run("curves"),
        smoothed=SMOOTHED,
        observed=out("life_table"),
    output:
        cubes=by_run("tested_expectancy"),
    log:
        f"{OUT}/logs/add_last_origin.log",
    benchmark:
        f"{OUT}/benchmarks/add_last_origin.tsv"
    priority: AFTER_REPORT
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_life_expectancy"),
    params:
        runs=STUDY.runs,
        forecast_runs=FORECAST_RUNS,
        settings=EXPECTANCY_SETTINGS,
        code=code_of("add_last_origin"),
    script:
        "../../scripts/add_last_origin.py"


rule write_workbook:
    """The indicators and the first model's life tables, laid out for publishing."""
    input:
        **INDICATOR_CUBES,
        **ASSUMPTION_CUBES,
        observed=OBSERVED,
        smoothed=SMOOTHED,
        life_table=RESULTS["life_table"],
        complete=out("complete"),
        life_expectancy=of_first_run("life_expectancy"),
        complete_forecast=of_first_run("complete_forecast"),
        complete_totals=complete_totals_files,
        totals=first_totals,
    output:
        book=out("workbook"),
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
        code=code_of("write_workbook"),
    script:
        "../../scripts/write_workbook.py"
