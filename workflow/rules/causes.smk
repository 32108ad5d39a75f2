rule summarise_causes:
    """The indicators by cause, of the estimates or of the first model's forecast."""
    input:
        **auxiliary("standard"),
        outlook=lambda wildcards: OUTLOOKS[wildcards.basis],
    output:
        cube=out("cause_summary"),
    log:
        f"{OUT}/logs/summarise_causes/{{basis}}.log",
    benchmark:
        f"{OUT}/benchmarks/summarise_causes/{{basis}}.tsv"
    wildcard_constraints:
        basis="|".join(BASES),
    conda:
        ENVIRONMENT
    resources:
        **needs("summarise_causes"),
    params:
        standard=STUDY.indicators.standard,
        sets=STUDY.indicators.cause_sets,
        code=code_of("summarise_causes"),
    script:
        "../../scripts/summarise_causes.py"


rule write_causes:
    """The indicators by cause, and the gaps by age and cause."""
    input:
        by_cause=[out("cause_summary", basis=basis) for basis in BASES],
        outlooks=list(OUTLOOKS.values()),
        summaries=[out("estimate_summary"), of_first_run("summary")],
    output:
        cubes=CAUSE_CUBES,
        gap=out("cause_gap"),
    log:
        f"{OUT}/logs/write_causes.log",
    benchmark:
        f"{OUT}/benchmarks/write_causes.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("write_causes"),
    params:
        code=code_of("write_causes"),
    script:
        "../../scripts/write_causes.py"
