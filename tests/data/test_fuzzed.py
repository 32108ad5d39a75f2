"""A few seeds of the fuzzer, with those that once raised another error than `InputError`."""

from collections import Counter

import pytest
from benchmarks.fuzz import edited, outcome

ONCE_FAILED = {"px": [15567, 27519], "json": [10102, 12039], "header": [1120, 13945]}


@pytest.mark.parametrize("kind", ONCE_FAILED)
@pytest.mark.slow
def test_an_edited_file_gives_a_cube_or_a_refusal(kind, tmp_path):
    outcomes = Counter(outcome(edited(kind, seed), tmp_path / "table.txt") for seed in [*range(80), *ONCE_FAILED[kind]])
    assert outcomes["read"] > 5 and outcomes["refused"] > 5
