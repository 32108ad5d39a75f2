rule fit_factors:
    """A model's factors and loadings in every window."""
    input:
        smoothed=SMOOTHED,
        effects=model_effects,
    output:
        factors=out("factors"),
    log:
        f"{OUT}/logs/fit_factors/{{model}}.log",
    benchmark:
        f"{OUT}/benchmarks/fit_factors/{{model}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("fit_factors"),
    params:
        protocol=STUDY.backtest.protocol,
        factors=STUDY.factors.count,
        code=code_of("fit_factors"),
    script:
        "../../scripts/fit_factors.py"


rule forecast_factors:
    """Forecast each factor series from every origin."""
    input:
        factors=out("factors"),
    output:
        forecasts=out("factor_forecasts"),
    log:
        f"{OUT}/logs/forecast_factors/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_factors/{RUN}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_factors"),
    params:
        horizon=STUDY.curve_horizon,
        code=code_of("forecast_factors"),
    script:
        "../../scripts/forecast_factors.py"


rule build_curves:
    """Turn forecast factors back into death rates."""
    input:
        factors=out("factors"),
        forecasts=out("factor_forecasts"),
    output:
        curves=out("curves"),
    log:
        f"{OUT}/logs/build_curves/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/build_curves/{RUN}.tsv"
    wildcard_constraints:
        model=models_of(FactorModel),
    conda:
        ENVIRONMENT
    resources:
        **needs("build_curves"),
    params:
        code=code_of("build_curves"),
    script:
        "../../scripts/build_curves.py"


rule forecast_curves:
    """Forecast death rates from every origin, for a model with no factor stage."""
    input:
        unpack(model_reference),
        **auxiliary("neighbours", "covariates"),
        smoothed=SMOOTHED,
    output:
        curves=out("curves"),
    log:
        f"{OUT}/logs/forecast_curves/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_curves/{RUN}.tsv"
    wildcard_constraints:
        model=models_of(DirectModel),
        forecaster="builtin",
    priority: LONGEST_CHAIN
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_curves"),
    params:
        model=run_settings,
        horizon=STUDY.curve_horizon,
        code=code_of("forecast_curves"),
    script:
        "../../scripts/forecast_curves.py"
