"""The R call that a result prints gives the same p-value in R."""

from numpy.testing import assert_allclose
from r_answers import r_answers

import hetnb as hn

MODELS = [
    ("salary ~ yrs.service + log(yrs.since.phd)", None),
    ("salary ~ rank + yrs.service", None),
    ("salary ~ 0 + yrs.service + yrs.since.phd", None),
    ("salary ~ rank * yrs.service", "1/yrs.since.phd"),
    ("salary ~ sex", None),
]

SETUP = """
d <- read.csv("Salaries.csv")
numbers <- function(r) c(r[["p.value"]], r[["p"]])
"""


def results(fit):
    return [
        hn.breusch_pagan(fit),
        hn.breusch_pagan(fit, "~ fitted", studentize=False),
        hn.breusch_pagan(fit, ["discipline"]),
        *(hn.white(fit, form=form) for form in ("full", "squares", "fitted")),
        hn.cook_weisberg(fit),
        hn.cook_weisberg(fit, "~ yrs.service"),
        hn.goldfeld_quandt(
            fit, "yrs.service/yrs.since.phd", fraction=0.1, alternative="two-sided"
        ),
    ]


def test_printed_calls_reproduce():
    data, ours = hn.datasets.load("Salaries"), {}
    for formula, weights in MODELS:
        fit = hn.wls(formula, data, weights) if weights else hn.ols(formula, data)
        lm = f"m <- lm({formula}, d, weights = {weights or 'NULL'})"
        ours |= {f"{lm}; {test.r_call}": test.pvalue for test in results(fit) if test.r_call}
    theirs = r_answers("printed_calls", SETUP, ours, {"Salaries.csv": data})
    assert len(ours) > 30
    assert_allclose([theirs[call].item() for call in ours], list(ours.values()), rtol=1e-6)
