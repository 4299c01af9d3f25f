"""Run the manual's page of equivalents: each R and statsmodels call against ours."""

import re
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from r_answers import r_answers

PAGE = (Path(__file__).parents[2] / "nbs/manual/coming_from.md").read_text(encoding="utf-8")
pytestmark = pytest.mark.filterwarnings("ignore:het_goldfeldquandt:FutureWarning")
BY_SEARCH = ("gls", "powerTransform", "spreadLevelPlot")
NUMBERS_IN_R = """
numbers <- function(x) {
  if (inherits(x, "htest")) return(c(x$statistic, x$p.value))
  if (inherits(x, "chisqTest")) return(c(x$ChiSquare, x$p))
  if (inherits(x, "anova")) return(na.omit(unlist(x[grep("^F|^Pr", names(x))])))
  if (inherits(x, "gls")) return(c(coef(x), sqrt(diag(vcov(x))), logLik(x)))
  if (inherits(x, "summary.lm")) x <- coef(x)
  t(unclass(x))
}
pdf(NULL)
"""


def rows(heading):
    """The cells of the table under a heading, without their backquotes."""
    section = re.search(rf"(?ms)^#+ {heading}\n(.*?)(?=^#|\Z)", PAGE)[1]
    lines = re.findall(r"(?m)^\| (.*)\|$", section)[1:]
    assert lines
    return [[c.strip("` ").replace(r"\|", "|") for c in line.split(" | ")] for line in lines]


def blocks(language):
    return "\n".join(re.findall(rf"(?s)```{language}\n(.*?)```", PAGE))


def numbers(x):
    if hasattr(x, "variance"):
        return [*x.coef, *x.se, x.loglik]
    if hasattr(x, "statistic"):
        return [float(x.statistic), float(x.pvalue)]
    if hasattr(x, "_reading"):
        x = x.table[["coef", "se", "t", "pvalue"]]
    return np.ravel(x)


@pytest.fixture(scope="module")
def python():
    pytest.importorskip("statsmodels")
    names = {}
    exec(blocks("python"), names)  # noqa: S102
    return lambda call: eval(call, names)  # noqa: S307


@pytest.fixture(scope="module")
def in_r(python):
    """The numbers from each R call on the page."""
    calls = [row[0] for row in rows("The same in R") + rows("Different in R")]
    setup = blocks("r") + NUMBERS_IN_R
    return r_answers("coming_from", setup, calls, {"education.csv": python("d")})


def assert_shown(value, shown):
    """The page's figure is the value, to the digits that it shows."""
    assert f"{np.ravel(value).item():.{len(shown.partition('.')[2])}f}" == shown


@pytest.mark.parametrize("theirs, ours", rows("The same in R"))
def test_same_in_r(theirs, ours, python, in_r):
    tolerance = 1e-4 if theirs.startswith(BY_SEARCH) else 1e-7
    assert_allclose(numbers(python(ours)), in_r[theirs], tolerance, strict=True)


@pytest.mark.parametrize("theirs, ours", rows("The same in statsmodels"))
def test_same_in_statsmodels(theirs, ours, python):
    assert_allclose(numbers(python(ours)), numbers(python(theirs)), 1e-7, strict=True)


@pytest.mark.parametrize("row", rows("Different in R"), ids=lambda row: row[0])
def test_different_in_r(row, python, in_r):
    assert_shown(in_r[row[0]], row[1])
    assert_shown(python(row[2]), row[3])


@pytest.mark.parametrize("row", rows("Different in statsmodels"), ids=lambda row: row[0])
def test_different_in_statsmodels(row, python):
    assert_shown(python(row[2]), row[3])
    if version("statsmodels") == "0.15.0":
        assert_shown(python(row[0]), row[1])  # a later version may mend these


@pytest.mark.parametrize("ours", [row[1] for row in rows("Stata")])
def test_our_side_of_the_stata_table_runs(ours, python):
    assert python(ours) is not None
