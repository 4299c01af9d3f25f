"""The main job: the verdict, the report, the code that it suggests, and the command line."""

import io
import json
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.base.display import Code
from hetnb.cli import main

GALA = "Species ~ Elevation + Adjacent"
VERDICTS = [
    ("gala", GALA, "yes", 0.0051, "without row 24 (Island SantaCruz), p = 0.0303"),
    (
        "education",
        "spending ~ income + under18 + urban",
        "maybe",
        0.0155,
        "(state AK), p = 0.194",
    ),
    ("hprice1", "price ~ lotsize + sqrft + bdrms", "maybe", 0.0057, "added, p = 0.102"),
    ("hprice1", "lprice ~ llotsize + lsqrft + bdrms", "no evidence", 0.563, "rules out little"),
]


def flat(text):
    return " ".join(str(text).split())


def paste(report, **names):
    """Run the report's code, as a user would. Returns the names that it leaves."""
    names = {"hn": hn, "report": report, "fit": report.fit, **names}
    for block in report._advice:
        if isinstance(block, Code):
            exec(block.text, names)  # noqa: S102
    return names


@pytest.mark.parametrize(("name", "formula", "verdict", "pvalue", "words"), VERDICTS)
def test_verdict(name, formula, verdict, pvalue, words):
    data = hn.datasets.load(name)
    default, report = hn.diagnose(formula, data), hn.diagnose(formula, data, method="standard")
    assert default.verdict == report.verdict == verdict
    assert default.pvalue == hn.identify(hn.ols(formula, data)).pvalue
    assert_allclose(report.pvalue, pvalue, rtol=0.005)
    assert str(report).startswith(
        f"Heteroscedasticity (non-constant variance)? {verdict.capitalize()}."
    )
    assert words in flat(report)
    assert paste(report, data=data)["fit"].nobs == len(data)


def test_the_summary_names_the_observation_in_doubt():
    report = hn.diagnose("spending ~ income + under18 + urban", hn.datasets.load("education"))
    assert "row 49 (state AK)" in report.to_dict()["summary"]


def test_only_breusch_pagan_rejecting_is_a_maybe_that_says_so():
    rng, seen = np.random.default_rng(0), 0
    for _ in range(40):
        x = rng.uniform(size=30)
        fit = hn.ols("y ~ x", {"x": x, "y": (1 + 2 * x) * rng.normal(size=30)})
        if hn.breusch_pagan(fit).pvalue <= 0.05 < hn.identify(fit).pvalue:
            report, seen = hn.diagnose(fit), seen + 1
            assert report.verdict == "maybe" and report.drivers == []
            assert "Only the Breusch-Pagan test rejects" in flat(report)
    assert seen


def test_a_wrong_mean_beside_uneven_variance_is_mended_first():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 10, 300)
    data = pd.DataFrame({"x": x, "y": x**2 + 0.3 * x * rng.normal(size=300)})
    report = hn.diagnose("y ~ x", data)
    assert report.verdict == "yes" and "The mean is wrong too" in flat(report)
    assert report.code.splitlines()[1].startswith("hn.diagnose('y ~ x + I(x^2)")
    theirs = smf.ols("y ~ x + C(g)", data.assign(g=np.arange(300) % 2)).fit()
    assert "I(x**2)" in flat(hn.diagnose(theirs))


def test_a_missing_intercept_is_named():
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 10, 200)
    data = pd.DataFrame({"x": x, "y": 3 * x + x * rng.normal(size=200)})
    assert "intercept" not in flat(hn.diagnose("y ~ 0 + x", data))
    assert (
        "hn.diagnose('y ~ 0 + x + 1', data)"
        in hn.diagnose("y ~ 0 + x", data.assign(y=data["y"] + 50)).code
    )


def test_a_changed_conclusion_is_marked():
    report = hn.diagnose("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    marked = [line for line in str(report).splitlines() if "no longer significant" in line]
    assert [line.split()[0] for line in marked] == report.to_dict()["changed"] == ["lotsize"]
    assert report._findings.tests["White"].df == 9


def test_drivers_are_columns_of_the_data():
    rng = np.random.default_rng(0)
    x, g = rng.uniform(1, 9, 600), rng.integers(3, size=600)
    data = {"lot size": x, "g": g, "y": x * (1 + g) * rng.normal(size=600)}
    report = hn.diagnose("y ~ `lot size` + I(`lot size`^2) + factor(g)", data)
    assert report.drivers == ["lot size", "g"]


def test_a_few_rows_point_to_the_forward_search():
    education = hn.datasets.load("education")
    assert (
        "hn.forward_search("
        in hn.diagnose("spending ~ income + under18 + urban", education).code
    )
    by_state = hn.diagnose("spending ~ income + under18 + urban", education.set_index("state"))
    assert "data.drop(index='AK')" in by_state.code
    assert (
        "forward_search" not in hn.diagnose("y ~ x", hn.simulate("radar", 300, rng=0).data).code
    )


@pytest.mark.parametrize("index", ["state", "region", ["region", "state"]])
def test_the_row_to_drop_is_right_under_any_index(index):
    education = hn.datasets.load("education").iloc[::-1].set_index(index)
    report = hn.diagnose("spending ~ income + under18 + urban", education, method="standard")
    again = next(line for line in report.code.splitlines() if line.startswith("hn.diagnose"))
    names = {"hn": hn, "data": education}
    exec(f"again = {again}", names)  # noqa: S102
    assert_allclose(names["again"].pvalue, 0.194, atol=5e-4)


def test_other_models_get_a_report_and_code_that_runs():
    data = hn.datasets.load("Salaries").rename(columns={"yrs.since.phd": "years"})
    ours = hn.ols("salary ~ rank + years", data)
    theirs = hn.diagnose(smf.ols("salary ~ C(rank) + years", data).fit())
    bare = hn.from_residuals(ours.resid, data[["rank", "years"]])
    assert_allclose(theirs.pvalue, hn.diagnose(ours).pvalue, rtol=1e-6)
    assert paste(theirs, data=data)["fit"].nobs == len(data)
    assert "rank" in theirs.drivers and "rank" in hn.diagnose(bare).drivers
    assert "Cook-Weisberg does not apply" in flat(hn.diagnose(bare))
    assert len(hn.diagnose(bare).plot().axes) >= 1


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


NASTY = "<script>alert('$\\frac{1$ \"x\"')</script>{{7*7}}"


def test_names_levels_and_labels_stay_text(tmp_path):
    rng = np.random.default_rng(0)
    x, group = rng.uniform(1, 5, 200), rng.choice([f"<i>${k}^$" for k in range(3)], 200)
    y = x + x**2 * (1 + (group == group[0])) * rng.normal(size=200)
    data = pd.DataFrame({"y": y, NASTY: x, "<b>$g$": group}, [f"<u>{i}$" for i in range(200)])
    report = hn.diagnose("y ~ .", data)
    report.save(tmp_path / "report.html")
    page = Tags((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert NASTY in report.drivers and NASTY in page.text
    assert not (page.tags | Tags(report._repr_html_()).tags) & {"script", "b", "i", "u", "link"}
    assert page.links and all(link.startswith("data:image/png") for link in page.links)
    assert paste(report, data=data)["fit"].nobs == 200


def run(capsys, *arguments):
    status = main(list(map(str, arguments)))
    return status, *capsys.readouterr()


def test_the_command_on_a_file_with_a_hole(tmp_path, capsys):
    path = tmp_path / "my schools.csv"
    hn.datasets.load("PublicSchools").to_csv(path, index=False)
    status, out, err = run(
        capsys, "diagnose", path, "Expenditure ~ Income", "--html", tmp_path / "r.html"
    )
    assert (status, err) == (0, "") and "Warning: Dropped 1 of 51 rows" in out
    assert "<img" in (tmp_path / "r.html").read_text(encoding="utf-8")
    code = "\n".join(
        line[4:]
        for line in out.split("What to try next")[1].splitlines()
        if line.startswith("    ")
    )
    names = {}
    exec(code, names)  # noqa: S102
    assert names["fit"].nobs == 50


def test_json_from_standard_input(monkeypatch, capsys):
    text = (
        hn.datasets.load("gala").assign(twice=lambda d: 2 * d["Adjacent"]).to_csv(index=False)
    )
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    status, out, _ = run(
        capsys, "diagnose", "-", f"{GALA} + twice", "--json", "--method", "standard"
    )
    found = json.loads(out, parse_constant=pytest.fail)
    assert (status, found["nobs"], found["verdict"], found["drivers"]) == (
        0,
        30,
        "yes",
        ["Elevation"],
    )
    assert found["coef"]["twice"] is None
    assert_allclose(
        [found["coef"]["Elevation"], found["pvalue"]], [0.27657, 0.0050998], rtol=1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere.csv", "y ~ x"], "nowhere.csv"),
        (["gala", "Species ~ Elevaton"], "Did you mean 'Elevation'"),
        (["gala", "Species ~ ."], "identifier"),
        (["gala", "Species", "~", "Area"], "quotes"),
        (["gala", "Species ~ log(Scruz)"], "Scruz is 0"),
        (["gala", GALA, "--level", "0.95"], "level=0.05"),
        (["gala", GALA, "--html", "no/such/folder/r.html"], "cannot be written"),
        ([], "FILE"),
    ],
)
def test_bad_input_is_one_line_and_status_2(capsys, arguments, words):
    status, out, err = run(capsys, "diagnose", *arguments)
    assert (status, out) == (2, "") and words in err and err.count("\n") == 1


def test_the_report_never_overwrites_the_data(tmp_path, capsys):
    path = tmp_path / "gala.csv"
    hn.datasets.load("gala").to_csv(path, index=False)
    assert run(capsys, "diagnose", path, GALA, "--html", path)[0] == 2
    assert len(pd.read_csv(path)) == 30
