# mortflow: mortality forecasts by region, sex and age. config/README.md lists the settings.


include: "workflow/rules/study.smk"


# As the first rule it is the default, and it leaves a workflow that uses this one as a module its own.
rule all:
    input:
        targets("metrics", "forecast", "report"),
