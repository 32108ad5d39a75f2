# The first model under other assumptions. A variant is neither backtested nor summarised over paths.
from mortflow.config_sections import CENTRAL


rule forecast_variant:
    """The outlook of one variant."""
    input:
        unpack(variant_inputs),
        curves=of_first_run("curves"),
        smoothed=SMOOTHED,
    output:
        cube=out("variant"),
    log:
        f"{OUT}/logs/forecast_variant/{{variant}}.log",
    benchmark:
        f"{OUT}/benchmarks/forecast_variant/{{variant}}.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_variant"),
    params:
        model=variant_model,
        settings=variant_settings,
        changes_model=changes_model,
        code=code_of("forecast_variant"),
    script:
        "../../scripts/forecast_variant.py"


rule compare_variants:
    """The indicators of the central forecast and of each variant."""
    input:
        **auxiliary("standard"),
        outlooks=[of_first_run("forecasts"), *(out("variant", variant=name) for name in STUDY.forecast.variants)],
    output:
        cube=out("variants"),
        table=out("variants_table"),
    log:
        f"{OUT}/logs/compare_variants.log",
    benchmark:
        f"{OUT}/benchmarks/compare_variants.tsv"
    conda:
        ENVIRONMENT
    resources:
        **needs("forecast_totals"),
    params:
        names=[CENTRAL, *STUDY.forecast.variants],
        standard=STUDY.indicators.standard,
        code=code_of("compare_variants"),
    script:
        "../../scripts/compare_variants.py"
