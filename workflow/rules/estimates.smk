rule estimate_years:
    """The underlying rates of the observed years."""
    input:
        **further("groups.json", "neighbours.json", "covariates.json"),
        smoothed=SMOOTHED,
    output:
        **({"effects": out("covariate_effects")} if STUDY.data.covariates else {}),
        cube=out("estimates"),
    log:
        f"{OUT}/logs/estimate_years.log",
    benchmark:
        f"{OUT}/benchmarks/estimate_years.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("estimate_years"),
    params:
        settings=STUDY.estimate_settings,
        code=library_digest("outlook"),
    script:
        "../../scripts/estimate_years.py"


rule summarise_estimates:
    """The indicators of the observed years."""
    input:
        **INDICATOR_INPUTS,
        estimates=out("estimates"),
    output:
        cube=out("estimate_summary"),
    log:
        f"{OUT}/logs/summarise_estimates.log",
    benchmark:
        f"{OUT}/benchmarks/summarise_estimates.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("summarise_forecast"),
    params:
        indicators=list(INDICATORS),
        settings=INDICATOR_SETTINGS,
        code=library_digest("outlook"),
    script:
        "../../scripts/summarise_estimates.py"
