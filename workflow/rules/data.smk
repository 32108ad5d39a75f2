rule download_jmd:
    """Fetch the files that are not on disk yet. Local, since compute nodes often have no network."""
    output:
        manifest=DOWNLOADS,
    log:
        f"{OUT}/logs/download_jmd.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("gather"),
    params:
        data={"format": "jmd"} | STUDY.data.model_dump(include={"path", "base_url"}),
    script:
        "../../scripts/download_jmd.py"


checkpoint ingest:
    """Read and check the data. Their years and sexes decide the rest of the graph."""
    input:
        data_files,
    output:
        observed=OBSERVED,
        layout=LAYOUT,
        summary=SUMMARY,
        quality=report(out("data_quality"), caption="../report/data_quality.rst", category="Data"),
    log:
        f"{OUT}/logs/ingest.log",
    benchmark:
        f"{OUT}/benchmarks/ingest.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("smooth"),
    params:
        data=STUDY.data.model_dump(mode="json", exclude=AUXILIARY_DATA_KEYS),
        content=data_digest,
        code=code_of("ingest"),
    script:
        "../../scripts/ingest.py"


rule smooth:
    """One smooth curve of log rates for each prefecture, sex and year."""
    input:
        observed=OBSERVED,
    output:
        smoothed=SMOOTHED,
        quality=report(out("smoothing_quality"), caption="../report/data_quality.rst", category="Data"),
    log:
        f"{OUT}/logs/smooth.log",
    benchmark:
        f"{OUT}/benchmarks/smooth.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("smooth"),
    params:
        method=STUDY.smoothing.method,
        max_age=STUDY.data.max_age,
        code=code_of("smooth"),
    script:
        "../../scripts/smooth.py"


rule read_auxiliary:
    """One of the auxiliary inputs, matched to the study's regions, years and ages."""
    input:
        files=auxiliary_files,
        smoothed=SMOOTHED,
    output:
        file=out("auxiliary"),
    log:
        f"{OUT}/logs/read_auxiliary/{{auxiliary}}.log",
    benchmark:
        f"{OUT}/benchmarks/read_auxiliary/{{auxiliary}}.tsv"
    wildcard_constraints:
        auxiliary=AUXILIARY_FILE,
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_totals"),
    params:
        stated=auxiliary_settings,
        encoding=STUDY.data.encoding,
        content=auxiliary_digest,
        sizes=STUDY.backtest.sizes,
        horizon=STUDY.forecast.horizon,
        code=code_of("read_auxiliary"),
    script:
        "../../scripts/read_auxiliary.py"
