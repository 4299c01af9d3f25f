"""Lab 6: every student's table tells the lab's story, by the calls that the student makes."""

import pytest

import hetnb as hn
from hetnb.course.key_look_alikes import CROPS


def pvalue(formula, data):
    return hn.breusch_pagan(hn.ols(formula, data)).pvalue


@pytest.mark.parametrize("student", [f"s{i}" for i in range(5)])
def test_each_check_clears_one_crop_and_rounded_answers_pass(student):
    lab = hn.lab(6, student)
    plots, fits = lab.data, {crop: hn.ols(f"{crop} ~ rain", lab.data) for crop in CROPS}
    worst = {crop: fit.resid.abs().idxmax() for crop, fit in fits.items()}
    rho = {c: hn.ols("e ~ farm", plots.assign(e=fit.resid)).adj_r2 for c, fit in fits.items()}
    assert all(hn.breusch_pagan(fit).pvalue < 0.05 for fit in fits.values())
    (curved,) = [c for c in CROPS if pvalue(f"{c} ~ rain + I(rain^2)", plots) > 0.05]
    (mistyped,) = [c for c in CROPS if pvalue(f"{c} ~ rain", plots.drop(worst[c])) > 0.05]
    (clustered,) = [c for c in CROPS if rho[c] > 0.15 and c != curved]
    (fan,) = set(CROPS) - {curved, mistyped, clustered}

    def typed(value):
        return float(f"{value:.3g}")

    b = hn.ols(f"{curved} ~ rain + I(rain^2)", plots).coef.map(typed)
    statistic = typed(hn.breusch_pagan(fits[clustered]).statistic)
    by_farm = hn.ols(f"{clustered} ~ rain", plots, cluster="farm")
    answers = {
        "6a": curved,
        "6b": typed(-b.iloc[1] / (2 * b.iloc[2])),
        "6c": mistyped,
        "6d": typed(240 * typed(fits[mistyped].leverage[worst[mistyped]]) - 1),
        "6e": clustered,
        "6f": typed(statistic / (1 + 9 * typed(rho[clustered]) ** 2)),
        "6g": typed(by_farm.summary("CR1").table.loc["rain", "se"]),
        "6h": typed(fits[fan].summary("HC3").table.loc["rain", "se"]),
    }
    assert [name for name, value in answers.items() if not lab.check(name, value)] == []
    assert plots["rain"].min() < answers["6b"] < plots["rain"].max() and answers["6f"] < 3.84
    assert answers["6d"] == pytest.approx(hn.breusch_pagan(fits[mistyped]).statistic, rel=0.25)

    assert lab.check("6e", curved).status == "slip"
    wrong = hn.ols(f"{curved} ~ rain", plots, cluster="farm").summary("CR1")
    assert lab.check("6g", wrong.table.loc["rain", "se"]).status == "follows"
    lab.check("6e", [curved, "rye"])
    assert lab.check("6g", 123.0).status == "wrong"


def test_neighbours_have_their_causes_in_other_crops():
    key = hn.answer_key(6, [f"s{i}" for i in range(6)])
    assert len(key[["6a", "6c", "6e"]].drop_duplicates()) >= 4
