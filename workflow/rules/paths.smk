# The passes over the paths. A large study's fan out by blocks of regions, and a small one's are one job each.


wildcard_constraints:
    block=r"\d+-\d+",
    outlook=rf"{ESTIMATES}|[\w-]+/[\w-]+",


rule summarise_totals:
    """The groups and the nation, whose paths all the blocks compare their regions with."""
    input:
        unpack(outlook_files),
    output:
        cube=temp(out("totals_summary")),
    log:
        f"{OUT}/logs/summarise_totals/{{outlook}}.log",
    benchmark:
        f"{OUT}/benchmarks/summarise_totals/{{outlook}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("summarise_forecast"),
    params:
        purpose=purpose,
        code=code_of("summarise_totals"),
    script:
        "../../scripts/summarise_totals.py"


rule summarise_block:
    """A block of an outlook's regions."""
    input:
        unpack(outlook_files),
        totals=out("totals_summary"),
    output:
        cube=temp(out("block_summary")),
    log:
        f"{OUT}/logs/summarise_block/{{outlook}}/{{block}}.log",
    benchmark:
        f"{OUT}/benchmarks/summarise_block/{{outlook}}/{{block}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("block"),
    params:
        purpose=purpose,
        code=code_of("summarise_block"),
    script:
        "../../scripts/summarise_block.py"


rule summarise_forecast:
    """A forecast's summaries of every area and quantity."""
    input:
        unpack(summary_inputs),
    output:
        cube=out("summary"),
    log:
        f"{OUT}/logs/summarise_forecast/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/summarise_forecast/{RUN}.tsv"
    priority: LONGEST_CHAIN
    conda:
        ENVIRONMENT
    resources:
        **needs("summarise_forecast"),
    params:
        purpose=purpose,
        code=code_of("summarise_paths"),
    script:
        "../../scripts/summarise_paths.py"


rule summarise_estimates:
    """The indicators of the observed years."""
    input:
        unpack(summary_inputs),
    output:
        cube=out("estimate_summary"),
    log:
        f"{OUT}/logs/summarise_estimates.log",
    benchmark:
        f"{OUT}/benchmarks/summarise_estimates.tsv"
    priority: LONGEST_CHAIN
    conda:
        ENVIRONMENT
    resources:
        **needs("summarise_forecast"),
    params:
        purpose=purpose,
        code=code_of("summarise_paths"),
    script:
        "../../scripts/summarise_paths.py"


rule complete_block:
    """The cohorts and the paths of a block of regions."""
    input:
        forecast=out("forecasts"),
    output:
        **({"paths": temp(out("block_paths"))} if STUDY.sampling else {}),
        cohort=temp(out("block_cohorts")),
    log:
        f"{OUT}/logs/complete_block/{RUN}/{{block}}.log",
    benchmark:
        f"{OUT}/benchmarks/complete_block/{RUN}/{{block}}.tsv"
    priority: AFTER_REPORT
    conda:
        ENVIRONMENT
    resources:
        **needs("block"),
    params:
        interest=STUDY.life_tables.interest,
        keep_rates=STUDY.paths.keep_rates,
        code=code_of("complete_forecast"),
    script:
        "../../scripts/complete_forecast.py"


rule complete_forecast:
    """Cohort life tables and annuities, and the paths that they are drawn on."""
    input:
        unpack(cohort_inputs),
    output:
        **({"paths": out("paths")} if STUDY.sampling else {}),
        cohort=out("cohorts"),
    log:
        f"{OUT}/logs/complete_forecast/{RUN}.log",
    benchmark:
        f"{OUT}/benchmarks/complete_forecast/{RUN}.tsv"
    priority: AFTER_REPORT
    conda:
        ENVIRONMENT
    resources:
        **needs("complete_forecast"),
    params:
        interest=STUDY.life_tables.interest,
        keep_rates=STUDY.paths.keep_rates,
        code=code_of("complete_forecast"),
    script:
        "../../scripts/complete_forecast.py"
