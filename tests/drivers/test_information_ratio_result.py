"""One information ratio for each covariate, as a table, a sentence and a picture."""

import numpy as np
from numpy.testing import assert_allclose

import hetnb as hn
from tools.simulations.information_study import study_pvalues


def test_the_largest_ratio_need_not_be_the_surest():
    fit = hn.ols("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    profile = hn.information_ratio(fit)
    assert profile.plot().axes and "leverage" in repr(profile.pooled.working())

    assert (
        profile.table["ratio"].idxmax() == "lotsize"
        and profile.table["pvalue"].idxmin() == "sqrft"
    )
    assert profile.selected == [] and profile.table.loc["sqrft", "adjusted"] < 0.05
    assert_allclose(profile.test_set(list(profile.table.index)).ratio, profile.ratio)


def test_the_studys_short_cuts_give_what_a_user_would_get():
    sample = hn.simulate("zhou", 200, rng=0)
    fit = hn.ols(sample.formula, sample.data)
    quick = study_pvalues(
        sample.data[["x1", "x2", "x3"]].to_numpy(), sample.data[["y"]].to_numpy()
    )

    ratios, white = hn.information_ratio(fit), hn.per_covariate_tests(fit)
    bpg = hn.per_covariate_tests(fit, method="breusch_pagan")
    gq = hn.per_covariate_tests(
        fit, method="goldfeld_quandt", alternative="less", adjust="none"
    )
    public = {
        "pooled": ratios.pooled.pvalue,
        "hybrid": ratios.pvalue,
        "ir, without step 1": ratios.table["adjusted"],
        "white, 9 df": white.pvalue,
        "white each, with the square": white.table["pvalue"],
        "bpg": bpg.pvalue,
        "bpg each": bpg.table["pvalue"],
        "gq": gq.pvalue,
    }
    for method, p in public.items():
        assert_allclose(np.minimum(quick[method].ravel(), 1), p)
