"""hn.from_estimator, with the variance forms, conformal intervals and their coverage."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GroupKFold, KFold, ShuffleSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor

import hetnb as hn


def fan(n, seed):
    rng = np.random.default_rng(seed)
    x, v = rng.uniform(size=(2, n))
    y = 5 * v + (0.2 + 2 * x) * rng.normal(size=n)
    return pd.DataFrame({"x": x, "v": v, "g": rng.choice(["a", "b", "c"], n), "out": y})


OLD, NEW, COLUMNS = fan(4000, 0), fan(20_000, 1), ["x", "v"]
FEW = OLD[:300]


def linear(data=FEW, **options):
    return hn.from_estimator(LinearRegression(), data[COLUMNS], data.out, **options)


def test_the_residuals_are_scikit_learns_out_of_fold_ones_and_the_estimator_is_untouched():
    tree = DecisionTreeRegressor(random_state=0)
    model = hn.from_estimator(tree, FEW[COLUMNS], FEW.out, cv=KFold(4))
    assert_allclose(model.fitted, cross_val_predict(tree, FEW[COLUMNS], FEW.out, cv=KFold(4)))
    assert_allclose(model.estimator.predict(FEW[COLUMNS]), FEW.out)  # its own residuals are 0
    assert not hasattr(tree, "tree_")
    report = hn.diagnose(model)
    assert (report.verdict, report.drivers) == ("yes", ["x"])
    exec(report.code, {"hn": hn, "fit": model})  # noqa: S102


@pytest.mark.parametrize("estimator", [LinearRegression(), KNeighborsRegressor(10)])
def test_intervals_cover_93_to_97_per_cent_in_each_fifth_of_a_fan(estimator):
    model = hn.from_estimator(estimator, OLD[COLUMNS], OLD.out)
    both = {"plain": model, "conformal": hn.conformal(model, rng=0)}
    shares = hn.coverage_by_group(both, "x", new=NEW).table.groupby("model").coverage
    assert shares.min()["plain"] < 0.86
    assert 0.93 <= shares.min()["conformal"] <= shares.max()["conformal"] <= 0.97


@pytest.mark.parametrize("options", [{"method": "split"}, {"calibration": OLD[3000:]}])
@pytest.mark.parametrize("form", [None, "power"])
def test_split_intervals_follow_the_spread_too(options, form):
    model = linear(OLD[:2000])
    model = hn.fgls(model, "x", form=form) if form else model
    intervals = hn.conformal(model, rng=0, **options)
    table = hn.coverage_by_group(intervals, "x", new=NEW[:5000]).table
    assert len(intervals.scores) == 1000 and "split" in str(intervals)
    assert (
        abs(table.coverage.iloc[-1] - 0.95) < 0.025
        and table.width.iloc[4] > 2 * table.width.iloc[0]
    )


def test_a_variance_form_recovers_the_spread():
    model = hn.fgls(linear(OLD), "x", form="abs", method="iterated")
    ends = pd.DataFrame({"x": [0.1, 0.9], "v": 0.5})
    assert_allclose(np.sqrt(model.variance(ends)), [0.4, 2], rtol=0.08)
    band = model.predict(ends)
    assert_allclose(band.upper - band.fit, 1.96 * np.sqrt(model.variance(ends)), rtol=1e-3)
    assert hn.coverage_by_group(model, "x").table.coverage.between(0.92, 0.98).all()
    assert hn.diagnose(model).verdict == "no evidence"


@pytest.mark.parametrize("form", ["exp", "abs", "one_plus_exp", "kernel"])
def test_a_form_follows_the_predictions_by_default(form):
    data = FEW.assign(out=FEW.out - 5 * FEW.v + 9 * FEW.x + FEW.v[::-1].to_numpy() * 3)
    model = hn.fgls(linear(data), form=form)
    narrow, wide = model.variance({"x": [0.1, 0.9], "v": [0.5, 0.5]})
    assert wide > 2 * narrow and form in str(model)
    assert hn.conformal(model).predict(NEW[:3]).notna().all(axis=None)


def test_a_pipeline_keeps_its_holes_and_labels():
    data = FEW.assign(v=FEW.v.mask(FEW.index < 9), name=[f"n{i}" for i in range(300)])
    data = data.assign(out=data.out + (data.g == "c") * 6 * NEW.out[:300].sub(2.5))
    steps = (OneHotEncoder(handle_unknown="ignore"), ["g"]), (SimpleImputer(), COLUMNS)
    pipeline = make_pipeline(make_column_transformer(*steps), LinearRegression())
    model = hn.from_estimator(pipeline, data.drop(columns="out"), data.out)
    assert model.nobs == 300 and "'v'" in model.warnings[0] and "'name'" in model.warnings[1]
    new = data[:3].assign(g=["a", "c", "unseen"], x=0.5)
    band = hn.conformal(model).predict(new)
    widths = (band.upper - band.lower).to_numpy()
    assert np.isfinite(widths).all() and widths[1] > 3 * widths[0]
    groups = hn.fgls(model, form="groups").variance(new[:2])
    assert groups.iloc[1] > 9 * groups.iloc[0]


def test_arrays_polars_and_a_reordered_response_give_the_same_intervals():
    X, y, new = FEW[COLUMNS], FEW.out, NEW[COLUMNS][:5]
    ways = [
        (X, y, new),
        (X.to_numpy(), y.to_numpy(), new.to_numpy()),
        (X, y[::-1], new[COLUMNS[::-1]]),
        (X.set_axis([0, 1], axis=1), y, new.set_axis([0, 1], axis=1)),
        (
            pl.DataFrame(X.to_dict("list")),
            pl.Series(y.tolist()),
            pl.DataFrame(new.to_dict("list")),
        ),
    ]
    first, *rest = (
        hn.conformal(hn.from_estimator(LinearRegression(), X, y)).predict(new)
        for X, y, new in ways
    )
    for band in rest:
        assert_allclose(band, first)


def test_a_missing_response_is_dropped_with_a_warning_and_groups_can_be_folds():
    model = linear(FEW.assign(out=FEW.out.mask(FEW.index == 4)))
    assert model.nobs == 299 and "row 4" in model.warnings[0]
    assert hn.coverage_by_group(hn.conformal(model)).table.rows.iloc[-1] == 299
    assert "3 folds" in str(linear(cv=list(GroupKFold(3).split(FEW, groups=FEW.g))))


@pytest.mark.parametrize(
    ("words", "call"),
    [
        (
            "classifier",
            lambda: hn.from_estimator(LogisticRegression(), FEW[COLUMNS], FEW.x > 0.5),
        ),
        ("instance", lambda: hn.from_estimator(LinearRegression, FEW[COLUMNS], FEW.out)),
        ("must have .fit", lambda: hn.from_estimator("forest", FEW[COLUMNS], FEW.out)),
        ("at least 2", lambda: linear(cv=1)),
        ("exactly once", lambda: linear(cv=ShuffleSplit(random_state=0))),
        ("GroupKFold", lambda: linear(cv=GroupKFold())),
        ("lack 'v'", lambda: hn.conformal(linear()).predict({"x": [1]})),
        ("named 'out'", lambda: hn.coverage_by_group(linear(), new=NEW[COLUMNS])),
        ("at least 19", lambda: hn.conformal(linear(FEW[:15])).predict(NEW[:1])),
        ("not an estimator", lambda: hn.box_cox(linear())),
        ("from_estimator", lambda: hn.diagnose(LinearRegression())),
    ],
)
def test_bad_input_is_refused_by_name(words, call):
    with pytest.raises(hn.InputError, match=words):
        call()
