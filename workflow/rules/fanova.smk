rule two_way_fanova:
    """Grand, prefecture and sex effects in every window."""
    input:
        smoothed=SMOOTHED,
    output:
        effects=out("effects", stage="two_way"),
    log:
        f"{OUT}/logs/two_way_fanova/{{estimator}}.log",
    benchmark:
        f"{OUT}/benchmarks/two_way_fanova/{{estimator}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("fanova"),
    params:
        protocol=STUDY.backtest.protocol,
        code=code_of("two_way_fanova"),
    script:
        "../../scripts/two_way_fanova.py"


rule one_way_fanova:
    """The prefecture by sex interaction in every window."""
    input:
        smoothed=SMOOTHED,
        two_way=out("effects", stage="two_way"),
    output:
        effects=out("effects", stage="one_way"),
    log:
        f"{OUT}/logs/one_way_fanova/{{estimator}}.log",
    benchmark:
        f"{OUT}/benchmarks/one_way_fanova/{{estimator}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("fanova"),
    params:
        protocol=STUDY.backtest.protocol,
        code=code_of("one_way_fanova"),
    script:
        "../../scripts/one_way_fanova.py"


rule interpret:
    """Shares of variation by age, and the test of the interaction."""
    input:
        smoothed=SMOOTHED,
    output:
        cube=out("interpretation"),
        table=report(
            out("interpretation_table"),
            caption="../report/interpretation.rst",
            category="Decomposition",
        ),
    log:
        f"{OUT}/logs/interpret.log",
    benchmark:
        f"{OUT}/benchmarks/interpret.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("fanova"),
    params:
        code=code_of("interpret"),
    script:
        "../../scripts/interpret.py"
