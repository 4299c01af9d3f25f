"""Markup, quotes and dollars in names, levels and row labels stay text wherever they are shown."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import hetnb as hn
from hetnb.detect._registry import listed_tests
from hetnb.formula.syntax import backquote

X, Y, G = "<blink>$\\bad{$ 'x\"", "<blink>$y_^$", "<blink>$g^$"


@cache
def fit():
    rng = np.random.default_rng(0)
    x, group = rng.uniform(1, 5, 120), rng.integers(2, size=120)
    y = 60 + x + x**1.5 * (1 + group) * rng.normal(size=120) / 2
    y[5] += 60
    columns = {Y: y, X: x, G: [f"<blink>${k}^$" for k in group]}
    data = pd.DataFrame(columns, [f"<blink>${i}^$" for i in range(120)])
    return hn.ols(f"{backquote(Y)} ~ .", data)


RESULTS = {
    "fit": lambda m: m,
    "identify": hn.identify,
    "subset_scan": lambda m: hn.subset_scan(m, n_splits=5, n_boot=49, rng=0),
    "information_ratio": hn.information_ratio,
    "fgls": lambda m: hn.fgls(m, [X]),
    "groups": lambda m: hn.fgls(m, [G], form="groups"),
    "remedies": hn.remedies,
    "forward_search": lambda m: hn.forward_search(m, [X], rng=0),
    "all_tests": hn.all_tests,
    "box_cox": hn.box_cox,
    "spread_level": hn.spread_level,
    "coverage_by_group": lambda m: hn.coverage_by_group(m, G),
    "wald_test": hn.wald_test,
    "bell_mccaffrey": hn.bell_mccaffrey,
    "white working": lambda m: hn.white(m).working(),
    "residual_plot": lambda m: hn.residual_plot(m, X),
    "scale_location_plot": lambda m: hn.scale_location_plot(m, G),
    "cook_weisberg_plot": lambda m: hn.cook_weisberg_plot(m, [X]),
}


def check_figure(figure):
    figure.canvas.draw()  # each name is bad mathematics, and would raise if it were typeset
    for text in figure.findobj(Text):
        if "<blink>" in text.get_text() and text.get_parse_math():
            assert not re.search(r"<blink>\$", text.get_text())


@pytest.mark.parametrize("name", RESULTS)
def test_result(name):
    result = RESULTS[name](fit())
    if hasattr(result, "savefig"):
        check_figure(result)
        return
    assert "<blink" not in result._repr_html_() and "mathjax_ignore" in result._repr_html_()
    if hasattr(result, "plot"):
        check_figure(result.plot())


@pytest.mark.parametrize("name", [name for name, test in listed_tests().items() if test.takes])
def test_each_test_and_its_working(name):
    test = getattr(hn, name)(fit(), X)
    assert "<blink" not in test._repr_html_() + test.working()._repr_html_()
