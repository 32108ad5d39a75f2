rule download_jmd:
    """Fetch the files that are not on disk yet. Local, since compute nodes often have no network."""
    output:
        manifest=MANIFEST,
    log:
        f"{OUT}/logs/download_jmd.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(0),
        runtime=minutes(0),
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
        quality=report(f"{OUT}/tables/data_quality.csv", caption="../report/data_quality.rst", category="Data"),
    log:
        f"{OUT}/logs/ingest.log",
    benchmark:
        f"{OUT}/benchmarks/ingest.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(15),
        runtime=minutes(0.05),
    params:
        data=STUDY.data.model_dump(mode="json"),
        content=data_digest,
        code=library_digest("data"),
    script:
        "../../scripts/ingest.py"


rule smooth:
    """One smooth curve of log rates for each prefecture, sex and year."""
    input:
        observed=OBSERVED,
    output:
        smoothed=SMOOTHED,
        quality=report(
            f"{OUT}/tables/data_quality_smoothing.csv", caption="../report/data_quality.rst", category="Data"
        ),
    log:
        f"{OUT}/logs/smooth.log",
    benchmark:
        f"{OUT}/benchmarks/smooth.tsv"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(6),
        runtime=minutes(0.1),
    params:
        method=STUDY.smoothing.method,
        max_age=STUDY.data.max_age,
        code=library_digest("smoothing"),
    script:
        "../../scripts/smooth.py"
