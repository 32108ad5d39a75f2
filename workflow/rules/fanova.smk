rule fit_fanova:
    """Grand, prefecture and sex effects in every window, and then their interaction."""
    input:
        smoothed=SMOOTHED,
    output:
        two_way=out("effects", stage="two_way"),
        one_way=out("effects", stage="one_way"),
    log:
        f"{OUT}/logs/fit_fanova/{{estimator}}.log",
    benchmark:
        f"{OUT}/benchmarks/fit_fanova/{{estimator}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("fanova"),
    params:
        protocol=STUDY.backtest.protocol,
        code=code_of("fit_fanova"),
    script:
        "../../scripts/fit_fanova.py"


rule describe_data:
    """Shares of variation by age, the test of the interaction, and the life tables of the observed years."""
    input:
        smoothed=SMOOTHED,
    output:
        life_table=out("life_table"),
        expectancy=out("observed_expectancy"),
        cube=out("interpretation"),
        table=report(
            out("interpretation_table"),
            caption="../report/interpretation.rst",
            category="Decomposition",
        ),
    log:
        f"{OUT}/logs/describe_data.log",
    benchmark:
        f"{OUT}/benchmarks/describe_data.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("fanova"),
    params:
        code=code_of("describe_data"),
    script:
        "../../scripts/describe_data.py"
