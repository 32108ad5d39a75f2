"""Download the prefectures' files, and list their checksums and versions."""

import json

from mortflow.runtime.job import Job, run

from mortflow.core.files import write_text
from mortflow.data.formats.jmd import download
from mortflow.data.settings import DataSettings


def main(job: Job) -> None:
    records = download(DataSettings.model_validate(job.params.data))
    write_text(job.output.manifest, json.dumps(records, ensure_ascii=False, indent=1))


if __name__ == "__main__":
    run(main, globals()["snakemake"])
