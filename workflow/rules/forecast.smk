rule forecast:
    input:
        targets("forecast"),


rule forecast_years:
    """The years beyond the data: rates with bounds, and their life tables."""
    input:
        curves=f"{OUT}/cubes/curves/{{model}}/{{forecaster}}.nc",
        smoothed=SMOOTHED,
    output:
        cube=f"{OUT}/forecast/{{model}}/{{forecaster}}/rates.nc",
        table=f"{OUT}/forecast/{{model}}/{{forecaster}}/rates.csv",
        life_table=f"{OUT}/forecast/{{model}}/{{forecaster}}/life_table.nc",
        complete=f"{OUT}/forecast/{{model}}/{{forecaster}}/complete_life_table.nc",
    log:
        f"{OUT}/logs/forecast_years/{{model}}/{{forecaster}}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_years/{{model}}/{{forecaster}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(8),
        runtime=minutes(0.05),
    params:
        sizes=STUDY.backtest.sizes,
        methods=STUDY.intervals.methods,
        levels=STUDY.intervals.levels,
        horizon=STUDY.forecast.horizon,
        csv_methods=STUDY.csv_methods,
        code=library_digest("scoring"),
    script:
        "../../scripts/forecast_years.py"


rule list_members:
    """The members of a blend, and their weights."""
    input:
        curves=f"{OUT}/cubes/curves/{{model}}/{{forecaster}}.nc",
    output:
        table=f"{OUT}/forecast/{{model}}/{{forecaster}}/members.csv",
    log:
        f"{OUT}/logs/list_members/{{model}}/{{forecaster}}.log",
    benchmark:
        f"{OUT}/benchmarks/list_members/{{model}}/{{forecaster}}.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(0),
        runtime=minutes(0),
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
        mem_mb=memory(5),
        runtime=minutes(0.01),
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
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(25),
        runtime=minutes(0.02),
    params:
        code=library_digest("life"),
    script:
        "../../scripts/complete_observed.py"


rule forecast_life_expectancy:
    """Life expectancy with bounds, from the test origins and from the last year."""
    input:
        curves=f"{OUT}/cubes/curves/{{model}}/{{forecaster}}.nc",
        observed=f"{OUT}/life_tables/observed.nc",
    output:
        cube=f"{OUT}/cubes/life_expectancy/{{model}}/{{forecaster}}.nc",
    log:
        f"{OUT}/logs/forecast_life_expectancy/{{model}}/{{forecaster}}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_life_expectancy/{{model}}/{{forecaster}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(4),
        runtime=minutes(0.02),
    params:
        sizes=STUDY.backtest.sizes,
        levels=STUDY.intervals.levels,
        code=library_digest("scoring"),
    script:
        "../../scripts/forecast_life_expectancy.py"


rule gather_life_expectancy:
    """Every model's life expectancy forecasts in one table, and their backtest in another."""
    input:
        cubes=by_run("cubes/life_expectancy/{model}/{forecaster}.nc"),
    output:
        forecast=report(
            f"{OUT}/forecast/life_expectancy.csv",
            caption="../report/life_expectancy.rst",
            category="Forecast",
        ),
        metrics=report(
            f"{OUT}/metrics/life_expectancy.csv",
            caption="../report/life_expectancy_backtest.rst",
            category="Accuracy",
        ),
    log:
        f"{OUT}/logs/gather_life_expectancy.log",
    benchmark:
        f"{OUT}/benchmarks/gather_life_expectancy.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(10),
        runtime=minutes(0.02),
    params:
        runs=STUDY.runs,
        horizon=STUDY.forecast.horizon,
        code=library_digest("scoring"),
    script:
        "../../scripts/gather_life_expectancy.py"
