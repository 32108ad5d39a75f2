rule metrics:
    input:
        targets("metrics"),


rule evaluate:
    """The fan-out: bounds and scores for one cell, or for a block such as origin-2013-2022/h-1-10."""
    input:
        curves=f"{OUT}/cubes/curves/{{model}}/{{forecaster}}.nc",
        smoothed=SMOOTHED,
    output:
        cell=f"{OUT}/backtest/{{model}}/{{forecaster}}/{{sex}}/origin-{{origin}}/h-{{horizon}}.nc",
    log:
        f"{OUT}/logs/evaluate/{{model}}/{{forecaster}}/{{sex}}/origin-{{origin}}/h-{{horizon}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(5),
        runtime=minutes(0.02 * CELLS_PER_JOB**0.5),
    params:
        command=evaluate_command,
        sizes=list(STUDY.backtest.sizes.values()),
        methods=STUDY.intervals.methods,
        levels=STUDY.intervals.levels,
        code=library_digest("scoring") + files_digest([EVALUATE]),
    shell:
        "{params.command:q} --curves {input.curves:q} --smoothed {input.smoothed:q}"
        " --output {output.cell:q} --log {log:q} --model {wildcards.model} --forecaster {wildcards.forecaster}"
        " --sex {wildcards.sex} --origins {wildcards.origin} --horizons {wildcards.horizon}"
        " --sizes {params.sizes} --methods {params.methods} --levels {params.levels}"


rule gather_scores:
    """The study's metrics, from the scores of all cells."""
    input:
        cells=backtest_files,
    output:
        scores=f"{OUT}/cubes/scores.nc",
        by_prefecture=f"{OUT}/metrics/by_prefecture.nc",
        point=report(f"{OUT}/metrics/point.csv", caption="../report/point.rst", category="Accuracy"),
        interval=report(f"{OUT}/metrics/interval.csv", caption="../report/interval.rst", category="Accuracy"),
    log:
        f"{OUT}/logs/gather_scores.log",
    benchmark:
        f"{OUT}/benchmarks/gather_scores.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(0.5),
        runtime=minutes(0.002),
    params:
        code=library_digest("scoring"),
    script:
        "../../scripts/gather_scores.py"


rule tabulate_counts:
    """The deviance of the deaths, for data that have counts."""
    input:
        by_prefecture=f"{OUT}/metrics/by_prefecture.nc",
    output:
        table=report(COUNT_METRICS, caption="../report/counts.rst", category="Accuracy"),
    log:
        f"{OUT}/logs/tabulate_counts.log",
    benchmark:
        f"{OUT}/benchmarks/tabulate_counts.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(2),
        runtime=minutes(0),
    params:
        code=library_digest("scoring"),
    script:
        "../../scripts/tabulate_counts.py"


rule find_confidence_sets:
    """Which models cannot be told from the best."""
    input:
        scores=f"{OUT}/cubes/scores.nc",
    output:
        table=report(f"{OUT}/metrics/mcs.csv", caption="../report/mcs.rst", category="Accuracy"),
    log:
        f"{OUT}/logs/find_confidence_sets.log",
    benchmark:
        f"{OUT}/benchmarks/find_confidence_sets.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(10),
        runtime=minutes(1),
    params:
        mcs=STUDY.mcs.model_dump(),
        code=library_digest("scoring"),
    script:
        "../../scripts/find_confidence_sets.py"


rule list_model_choices:
    """Factor counts, and the time series model chosen, in every window."""
    input:
        forecasts=by_run("cubes/factor_forecasts/{model}/{forecaster}.nc", FACTOR_RUNS),
    output:
        table=report(f"{OUT}/metrics/model_choice.csv", caption="../report/model_choice.rst", category="Models"),
    log:
        f"{OUT}/logs/list_model_choices.log",
    benchmark:
        f"{OUT}/benchmarks/list_model_choices.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(20),
        runtime=minutes(0.05),
    params:
        runs=FACTOR_RUNS,
        code=library_digest("scoring"),
    script:
        "../../scripts/list_model_choices.py"
