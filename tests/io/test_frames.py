"""From a pandas or Polars table, a dictionary or an array to one private DataFrame."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import hetnb as hn
from hetnb.io.frames import as_frame, matching_rows


def test_a_frame_is_a_private_copy_with_text_for_names():
    mine = pd.DataFrame({"x": [1.0, 2.0], 2020: [3, 4]})
    kept = as_frame(mine)
    mine.loc[0, "x"] = 99

    assert kept["x"].tolist() == [1, 2] and list(kept) == ["x", "2020"]
    assert list(as_frame(np.ones((3, 2)))) == ["x1", "x2"]


def test_rows_are_matched_by_label():
    weights = pd.Series([3.0, 1.0, 2.0], index=["c", "a", "b"])

    assert matching_rows(weights, pd.Index(["a", "b"])).tolist() == [1, 2]
    assert matching_rows(weights, pd.RangeIndex(3)) is None


RNG = np.random.default_rng(0)
COLUMNS = {name: RNG.normal(size=12) for name in ["x2", "x1", "x3", "y"]}
ARROW_ROUTES = [lambda t: t, lambda t: t.to_pandas(types_mapper=pd.ArrowDtype)]


@pytest.mark.parametrize("make", [pa.table, pa.record_batch, pl.DataFrame, pl.LazyFrame])
def test_every_table_keeps_its_names(make):
    expected = hn.ols("y ~ x1 + x2", pd.DataFrame(COLUMNS)).coef
    pd.testing.assert_series_equal(hn.ols("y ~ x1 + x2", make(COLUMNS)).coef, expected)


@pytest.mark.parametrize("arrow", [False, True])
@pytest.mark.parametrize(
    "odd",
    [pl.Series([{"a": 1, "b": 2}] * 12), pl.Series([[1, 2]] * 12, dtype=pl.Array(pl.Int8, 2))],
    ids=["struct", "array"],
)
def test_a_nested_column_is_refused_only_when_used(odd, arrow):
    table = pl.DataFrame(COLUMNS).with_columns(odd=odd)
    table = table.to_arrow() if arrow else table
    assert_allclose(hn.ols("y ~ x1", table).coef, hn.ols("y ~ x1", COLUMNS).coef)
    with pytest.raises(hn.InputError, match="'odd'"):
        hn.ols("y ~ odd", table)


def test_wide_integers_are_numbers():
    table = pl.DataFrame({"n": pl.Series([1, None, 3], dtype=pl.Int128)})
    assert_allclose(as_frame(table)["n"], [1, np.nan, 3])


@pytest.mark.parametrize("route", ARROW_ROUTES, ids=["pyarrow", "pandas"])
def test_arrow_durations_string_views_and_dictionaries(route):
    codes, levels, days = np.arange(12) % 3, ["low", "mid", "high"], np.arange(12) ** 2
    words = [levels[code] for code in codes]
    arrow = {
        "t": pa.array(days * 86400, pa.duration("s")),
        "s": pa.array(words, pa.string_view()),
        "g": pa.DictionaryArray.from_arrays(codes, levels),
        "o": pa.DictionaryArray.from_arrays(
            codes, pa.array(levels, pa.string_view()), ordered=True
        ),
    }
    plain = {"t": days, "s": words, "g": pd.Categorical(words, levels)}
    plain["o"] = pd.Categorical(words, levels, ordered=True)
    for name in arrow:
        got = hn.ols(f"y ~ {name}", route(pa.table(COLUMNS | arrow))).coef
        pd.testing.assert_series_equal(got, hn.ols(f"y ~ {name}", COLUMNS | plain).coef)
