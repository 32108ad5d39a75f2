rule metrics:
    input:
        targets("metrics"),


rule evaluate:
    """The fan-out: bounds and scores for one cell, or for a block such as origin-2013-2022/h-1-10."""
    input:
        curves=out("curves"),
        smoothed=SMOOTHED,
    output:
        cell=out("cell"),
    log:
        f"{OUT}/logs/evaluate/{RUN}/{{sex}}/origin-{{origin}}/h-{{horizon}}.log",
    conda:
        ENVIRONMENT
    resources:
        **needs("evaluate"),
    params:
        command=evaluate_command,
        sizes=list(STUDY.backtest.sizes.values()),
        methods=STUDY.intervals.methods,
        levels=STUDY.intervals.levels,
        future_shocks=STUDY.forecast.future_shocks,
        code=code_of("evaluate"),
    shell:
        "{params.command:q} --curves {input.curves:q} --smoothed {input.smoothed:q}"
        " --output {output.cell:q} --log {log:q} --model {wildcards.model} --forecaster {wildcards.forecaster}"
        " --sex {wildcards.sex} --origins {wildcards.origin} --horizons {wildcards.horizon}"
        " --sizes {params.sizes} --methods {params.methods} --levels {params.levels}"
        " --future-shocks {params.future_shocks} --code {params.code}"


rule gather_scores:
    """The study's metrics, which models cannot be told from the best, and what each model chose."""
    input:
        cells=backtest_files,
        factor_forecasts=by_run("factor_forecasts", FACTOR_RUNS),
    output:
        scores=out("scores"),
        by_prefecture=out("by_prefecture"),
        point=report(out("point"), caption="../report/point.rst", category="Accuracy"),
        interval=report(out("interval"), caption="../report/interval.rst", category="Accuracy"),
        mcs=report(out("mcs"), caption="../report/mcs.rst", category="Accuracy"),
        choices=report(out("model_choice"), caption="../report/model_choice.rst", category="Models"),
    log:
        f"{OUT}/logs/gather_scores.log",
    benchmark:
        f"{OUT}/benchmarks/gather_scores.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("gather"),
    params:
        mcs=STUDY.mcs.model_dump(),
        factor_runs=FACTOR_RUNS,
        code=code_of("gather_scores"),
    script:
        "../../scripts/gather_scores.py"


rule tabulate_counts:
    """The deviance of the deaths, for data that have counts."""
    input:
        by_prefecture=out("by_prefecture"),
    output:
        table=report(out("counts"), caption="../report/counts.rst", category="Accuracy"),
    log:
        f"{OUT}/logs/tabulate_counts.log",
    benchmark:
        f"{OUT}/benchmarks/tabulate_counts.tsv"
    priority: AFTER_REPORT
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("gather"),
    params:
        code=code_of("tabulate_counts"),
    script:
        "../../scripts/tabulate_counts.py"


rule score_life_expectancy:
    """The backtest of every model's life expectancy."""
    input:
        cubes=by_run("expectancy_backtest"),
    output:
        table=report(METRICS["life_metrics"], caption="../report/life_expectancy_backtest.rst", category="Accuracy"),
    log:
        f"{OUT}/logs/score_life_expectancy.log",
    benchmark:
        f"{OUT}/benchmarks/score_life_expectancy.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("gather"),
    params:
        runs=STUDY.runs,
        code=code_of("score_life_expectancy"),
    script:
        "../../scripts/score_life_expectancy.py"
