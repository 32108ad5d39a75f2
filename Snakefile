# mortflow: mortality forecasts by region, sex and age. config/README.md lists the settings.

from snakemake.utils import min_version

min_version("9.27")

# Snakemake merges config files, so the demo is read only when no other study is given.
if "data" not in config and not workflow.overwrite_configfiles:

    configfile: str(workflow.current_basedir.join("config/config.yaml"))


include: "workflow/rules/process.smk"
include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/fanova.smk"
include: "workflow/rules/models.smk"
include: "workflow/rules/backtest.smk"
include: "workflow/rules/forecast.smk"
include: "workflow/rules/report.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        targets("metrics", "forecast", "report"),


onstart:
    start_run()


onsuccess:
    end_run()
