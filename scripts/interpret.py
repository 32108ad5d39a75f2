"""Share out the variation, and test the interaction where the data allow it."""

from mortflow.runtime.job import Job, run

import numpy as np

from mortflow.core.cubes import open_cube, provenance, write_cube
from mortflow.core.errors import InputError
from mortflow.core.tables import write_table
from mortflow.fanova.interpretation import interaction_test, variance_shares


def main(job: Job) -> None:
    smoothed = open_cube(job.input.smoothed)
    cube = variance_shares(smoothed.log_rate).to_dataset()
    try:
        cube = cube.merge(interaction_test(smoothed.log_rate))
    except InputError as error:
        cube = cube.assign(p_value=np.nan, p_value_by_age=cube.age * np.nan).drop_attrs()
        cube.attrs["note"] = f"Not tested: {error}"
    cube = cube.assign_attrs(provenance(smoothed.attrs))
    write_cube(cube, job.output.cube, "Shares of variation, and the test of the interaction")
    table = cube.variance_share.to_pandas().T.assign(p_value_by_age=cube.p_value_by_age, p_value=float(cube.p_value))
    write_table(table.reset_index(), job.output.table, cube.attrs)


if __name__ == "__main__":
    run(main, globals()["snakemake"])
