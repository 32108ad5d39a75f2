rule fit_factors:
    """A model's factors and loadings in every window."""
    input:
        smoothed=SMOOTHED,
        effects=model_effects,
    output:
        factors=f"{OUT}/cubes/factors/{{model}}.nc",
    log:
        f"{OUT}/logs/fit_factors/{{model}}.log",
    benchmark:
        f"{OUT}/benchmarks/fit_factors/{{model}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(8),
        runtime=minutes(0.05),
    params:
        protocol=STUDY.backtest.protocol,
        factors=STUDY.factors.count,
        code=library_digest("models"),
    script:
        "../../scripts/fit_factors.py"


rule forecast_factors:
    """Forecast each factor series from every origin."""
    input:
        factors=f"{OUT}/cubes/factors/{{model}}.nc",
    output:
        forecasts=f"{OUT}/cubes/factor_forecasts/{{model}}/{{forecaster}}.nc",
    log:
        f"{OUT}/logs/forecast_factors/{{model}}/{{forecaster}}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_factors/{{model}}/{{forecaster}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3),
        runtime=minutes(0.5),
    params:
        horizon=CURVE_HORIZON,
        code=library_digest("models"),
    script:
        "../../scripts/forecast_factors.py"


rule build_curves:
    """Turn forecast factors back into death rates."""
    input:
        factors=f"{OUT}/cubes/factors/{{model}}.nc",
        forecasts=f"{OUT}/cubes/factor_forecasts/{{model}}/{{forecaster}}.nc",
    output:
        curves=f"{OUT}/cubes/curves/{{model}}/{{forecaster}}.nc",
    log:
        f"{OUT}/logs/build_curves/{{model}}/{{forecaster}}.log",
    benchmark:
        f"{OUT}/benchmarks/build_curves/{{model}}/{{forecaster}}.tsv"
    wildcard_constraints:
        model=models_of(FactorModel),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(3 + CURVE_HORIZON),
        runtime=minutes(0.02),
    params:
        code=library_digest("models"),
    script:
        "../../scripts/build_curves.py"


rule forecast_curves:
    """Forecast death rates from every origin, for a model with no factor stage."""
    input:
        smoothed=SMOOTHED,
    output:
        curves=f"{OUT}/cubes/curves/{{model}}/{{forecaster}}.nc",
    log:
        f"{OUT}/logs/forecast_curves/{{model}}/{{forecaster}}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_curves/{{model}}/{{forecaster}}.tsv"
    wildcard_constraints:
        model=models_of(DirectModel),
        forecaster="builtin",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(5 + CURVE_HORIZON),
        runtime=minutes(0.1),
    params:
        protocol=STUDY.backtest.protocol,
        horizon=CURVE_HORIZON,
        code=library_digest("models"),
    script:
        "../../scripts/forecast_curves.py"
