"""A seeded dozen of the audit's real tables, and proof that the audit can fail."""

import sys
from dataclasses import replace
from itertools import islice
from pathlib import Path

import pytest

import hetnb as hn

sys.path.insert(0, str(Path(__file__).parents[2] / "tools"))
from audit import audit  # noqa: E402
from auditing.claims import check_claims  # noqa: E402
from auditing.pasting import Pasted  # noqa: E402
from auditing.tables import cases  # noqa: E402


@pytest.mark.parametrize("number", range(12))
def test_a_real_table_gives_no_traceback_and_no_false_claim(number):
    outcome = audit(next(islice(cases(seed=0, most_rows=2000), number, None)))
    assert outcome.faults == [] and outcome.reports


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("47% smaller", "88% smaller"),
        ("cover 95% of held", "cover 80% of held"),
        ("to 1.23", "to 1.5"),
    ],
)
def test_a_false_claim_is_caught(true, false):
    data = hn.datasets.load("Salaries")
    report = hn.diagnose("salary ~ rank + discipline + yrs.since.phd", data)
    pasted = Pasted.of(report, data, report.fit)
    forged = replace(pasted, text=pasted.text.replace(true, false))
    assert [holds for _, _, holds in check_claims(forged)].count(False) == 1
