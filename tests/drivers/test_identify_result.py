"""The result of hn.identify: its sentences and its picture."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import KFold, cross_val_predict

import hetnb as hn


def test_the_three_kinds_of_answer():
    rng, n = np.random.default_rng(0), 600
    data = pd.DataFrame(rng.normal(size=(n, 2)), columns=["dose", "age"])
    data["lab"] = rng.choice(["east", "north", "west"], size=n)
    noise = rng.normal(size=n)

    def identify_with(sd):
        return hn.identify(hn.ols("y ~ dose + age + lab", data.assign(y=data.age + sd * noise)))

    found = identify_with((0.4 + np.exp(-(data.dose**2))) * np.where(data.lab == "north", 2, 1))
    assert list(found.table["shape"]) == ["widest in the middle", "", "widest in level north"]

    assert len(found.plot(["dose", "lab", "age"]).axes) == 3

    found = identify_with(np.exp(0.25 * data.dose * data.age))
    assert found.pvalue < 0.05 and not found.selected and "dose with age" in repr(found)

    found = identify_with(1)
    assert found.pvalue > 0.05 and "no evidence" in repr(found)


def test_the_mean_checks_terms_can_be_pasted_into_the_formula():
    x1, x2, x3, noise = np.random.default_rng(0).normal(size=(4, 200))
    data = {"x1": x1, "x2": x2, "x3": x3, "y": x1 + 2 * x1 * x2 + noise}
    check = hn.identify(hn.ols("y ~ x1 + x2 + x3", data)).mean_check
    mended = hn.ols(" + ".join(["y ~ x1 + x2 + x3", *check.added]), data)
    assert_allclose(hn.identify(mended, "~ x1 + x2 + x3").pvalue, check.pvalue, rtol=1e-4)


def test_a_boosted_models_out_of_fold_residuals():
    households = hn.datasets.load("k401ksubs").query("fsize == 1")
    X, y = households[["inc", "age", "male", "e401k"]], households["nettfa"]
    boosted = HistGradientBoostingRegressor(max_iter=60, random_state=0)
    predicted = cross_val_predict(boosted, X, y, cv=KFold(5, shuffle=True, random_state=0))
    report = hn.diagnose(hn.from_residuals(y - predicted, X, fitted=predicted))
    assert report.verdict == "yes" and {"inc", "age"} <= set(report.drivers)
