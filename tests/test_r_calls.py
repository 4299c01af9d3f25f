"""The R call that a result prints gives the same p-value in R. Skipped where R is absent."""

import shutil
import subprocess

import pytest
from numpy.testing import assert_allclose

import hetnb as hn

MODELS = [
    ("salary ~ yrs.service + log(yrs.since.phd)", None),
    ("salary ~ rank + yrs.service", None),
    ("salary ~ 0 + yrs.service + yrs.since.phd", None),
    ("salary ~ rank * yrs.service", "1/yrs.since.phd"),
    ("salary ~ sex", None),
]


def run_r(script):
    return subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)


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


def test_printed_calls_reproduce(tmp_path):
    if not shutil.which("Rscript") or run_r("library(lmtest); library(car)\n").returncode:
        pytest.skip("needs R with lmtest and car")
    data, path = hn.datasets.load("Salaries"), tmp_path / "salaries.csv"
    data.to_csv(path, index=False)
    lines, ours = [f"d <- read.csv('{path.as_posix()}')"], []
    for formula, weights in MODELS:
        fit = hn.wls(formula, data, weights) if weights else hn.ols(formula, data)
        lines.append(f"m <- lm({formula}, d, weights = {weights or 'NULL'})")
        for test in (test for test in results(fit) if test.r_call):
            lines.append(f"r <- {{{test.r_call}}}; cat(c(r[['p.value']], r[['p']]), '')")
            ours.append(test.pvalue)
    done = run_r("\n".join(lines) + "\n")
    assert done.returncode == 0, done.stderr
    assert_allclose([float(p) for p in done.stdout.split()], ours, rtol=1e-6)
