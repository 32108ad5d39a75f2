rule estimate_years:
    """The underlying rates of the observed years."""
    input:
        **auxiliary("groups", "neighbours", "covariates"),
        **with_causes(causes=OBSERVED),
        smoothed=SMOOTHED,
    output:
        **({"effects": out("covariate_effects")} if STUDY.data.covariates else {}),
        cube=out("estimates"),
    log:
        f"{OUT}/logs/estimate_years.log",
    benchmark:
        f"{OUT}/benchmarks/estimate_years.tsv"
    priority: LONGEST_CHAIN
    conda:
        ENVIRONMENT
    resources:
        **needs("estimate_years"),
    params:
        settings=STUDY.estimate_settings,
        code=code_of("estimate_years"),
    script:
        "../../scripts/estimate_years.py"
