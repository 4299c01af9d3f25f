"""Fits in maketables' tables: the numbers, and names that stay text."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hetnb as hn

mt = pytest.importorskip("maketables")
SCHOOLS = hn.datasets.load("education")
FIT = hn.ols("spending ~ income + urban", SCHOOLS)
NAMES = [r"\input{x}", "R&D 5% $ #1", "<script>a</script>", "a_b^^5c~", "w [kg_m]", "t 10:30"]


def hostile():
    values = np.random.default_rng(0).uniform(1, 2, (7, 60))
    data = dict(zip(["y_1 & <b>", *NAMES], values))
    fit = hn.ols("`y_1 & <b>` ~ .", data)
    return hn.fgls(fit, NAMES[:2], ddf="residual")


def test_models_go_side_by_side_with_their_errors_named():
    weighted = hn.fgls(FIT, "income", form="power", ddf="kenward_roger")
    known = hn.wls(FIT.formula, SCHOOLS, "1/income")
    clustered = hn.ols(FIT.formula, SCHOOLS, cluster=np.arange(50) // 2)
    fits = [FIT, FIT.for_table("HC3"), weighted, known, clustered]
    table = mt.ETable(fits, coef_fmt="se:.6f").df.droplevel(0)
    errors = [FIT.se, FIT.summary("HC3").table["se"], weighted.se, known.se, clustered.se]
    assert_allclose(table.loc["income"].astype(float), [se["income"] for se in errors], 1e-3)
    assert table.loc["S.E. type"].tolist()[:3] == ["classical", "HC3", "Kenward-Roger"]
    assert table.loc["S.E. type"].iloc[4].startswith("CR2")
    assert set(table.loc["Observations"]) == {"50"}
    assert table.loc["Variance"].tolist()[:2] == ["constant", "unrestricted"]


@pytest.mark.parametrize(
    "form", ["exp", "power", "const_power", "one_plus_exp", "linear", "abs"]
)
def test_the_equation_gives_the_fitted_variance(form):
    x = np.linspace(1, 5, 200)
    y = x + (1 + x) * np.random.default_rng(0).normal(size=200)
    fit = hn.fgls(hn.ols("y ~ x", {"x": x, "y": y}), "x", form=form)
    text = fit.for_table(names="exact").__maketables_stat__("Variance")
    code = re.sub(r"(\d) x", r"\1 * x", text).replace("×", "*").replace("²", "^2")
    found = eval(code.replace("^", "**"), {"x": x, "exp": np.exp})  # noqa: S307
    assert_allclose(found, fit.variance(), 0.005)


def test_by_default_no_name_is_latex_markup():
    with pytest.warns(hn.HetnbWarning, match="names='latex'"):
        table = mt.ETable([hostile()])
    cells = [*table.df.index.get_level_values(1), *table.df.iloc[:, 0], table.df.columns[0][0]]
    assert not re.search(r"[\\{}$&%#_^~]", "".join(cells))
    assert len(table.df) == 7 + 3 and r"\input" not in table.make("tex")


def test_latex_names_are_escaped():
    tex = mt.ETable([hostile().for_table(names="latex")]).make("tex")
    for name in r"\textbackslash{}input\{x\}", r"R\&D 5\% \$ \#1", r"w {[}kg\_m{]}", r"y\_1 \&":
        assert name in tex
    assert r"\input" not in tex and "^^" not in tex


def test_word_and_html_keep_exact_names_as_text():
    table = mt.ETable([hostile().for_table(names="exact")])
    html = table.make("gt").as_raw_html()
    word = " ".join(
        cell.text for row in table.make("docx").tables[0].rows for cell in row.cells
    )
    assert "<script>" not in html and "<b>" not in html
    for name in "y_1 & <b>", *NAMES:
        assert name in unescape(html) and name in word


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "nbs/manual/tables.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"(?s)```python\n(.*?)```", page)), {})  # noqa: S102
    assert {path.suffix for path in tmp_path.iterdir()} == {".tex", ".docx", ".html"}
