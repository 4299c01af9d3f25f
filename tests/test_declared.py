"""Every public function of a model honours cluster= and time=, or refuses by name."""

import inspect

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hetnb as hn

rng = np.random.default_rng(0)
firm = np.repeat(np.arange(24), 5)
x = np.exp(rng.normal(size=24)[firm] / 2 + rng.normal(size=120) / 9)
DATA = pd.DataFrame(
    {"x": x, "firm": firm, "t": np.arange(120), "g": np.array([*"abc"])[firm % 3]}
)
DATA["y"] = 20 + x * (1 + rng.normal(size=24)[firm]) + np.sin(np.arange(120) / 6)
DATA["y"] += rng.normal(size=120) / 3
DECLARATIONS = [{"cluster": "firm"}, {"time": "t"}]


def takes_a_model(name):
    function = getattr(hn, name)
    first = (
        list(inspect.signature(function).parameters)[:1] if inspect.isfunction(function) else []
    )
    return first in (["model"], ["models"], ["fit"], ["smaller"])


OF_A_MODEL = [name for name in hn.__all__ if takes_a_model(name)]
# They test for dependence itself, or give no p-value and no standard error.
UNAFFECTED = {"durbin_watson", "breusch_godfrey", "arch_test", "predict_original"}
ONLY_OF_A_GLM = {"dispersion_test"}
OPTIONS = {"subset_scan": {"n_splits": 3, "n_boot": 99}, "wild_bootstrap": {"n_resamples": 99}}


def answer(name, **declared):
    fit, function = hn.ols("y ~ x", DATA, **declared), getattr(hn, name)
    takes = inspect.signature(function).parameters
    options = {k: v for k, v in {"rng": 0, **OPTIONS.get(name, {})}.items() if k in takes}
    smaller = [hn.ols("y ~ 1", DATA, **declared)] * ("smaller" in takes)
    result = function(*smaller, fit, **options)
    if name.startswith("explore"):  # a panel shows a refusal, and does not raise it
        panel = getattr(result, "panel", result)
        shown, message = panel.result, panel.message
        result.close()
        if (result := shown) is None:
            raise hn.InputError(message)
    if hasattr(result, "axes"):
        return np.array([len(result.axes[0].collections)])
    return result.to_frame().select_dtypes("number").to_numpy(float)


@pytest.mark.parametrize("declared", DECLARATIONS, ids=["cluster", "time"])
@pytest.mark.parametrize("name", sorted(set(OF_A_MODEL) - UNAFFECTED - ONLY_OF_A_GLM))
def test_no_function_ignores_a_declaration(name, declared):
    try:
        found = answer(name, **declared)
    except hn.InputError as error:
        assert f"{next(iter(declared))}=" in str(error)
        return
    if name == "diagnose":  # left to itself, it may find the same dependence
        assert hn.diagnose(hn.ols("y ~ x", DATA, **declared)).to_dict()["dependence"][
            "declared"
        ]
    elif name == "explore":  # it opens on that diagnosis
        workbench = hn.explore(hn.ols("y ~ x", DATA, **declared))
        assert workbench.panel.result.to_dict()["dependence"]["declared"]
        workbench.close()
    elif name == "all_tests":
        assert set(hn.all_tests(hn.ols("y ~ x", DATA, **declared)).tests) == {
            "breusch_pagan",
            "white",
        }
    else:
        assert not np.array_equal(found, answer(name), equal_nan=True)


@pytest.mark.parametrize("test", [hn.identify, hn.breusch_pagan, hn.white])
@pytest.mark.parametrize("declared", [*DECLARATIONS, {"cluster": ["firm", "wave"]}])
def test_the_variance_tests_ignore_row_order(test, declared):
    data = DATA.assign(wave=DATA["t"] % 5)
    shuffled = data.sample(frac=1, random_state=0)
    first, second = (test(hn.ols("y ~ x", d, **declared)).pvalue for d in (data, shuffled))
    assert_allclose(first, second, rtol=1e-6)


def test_the_clusters_own_factor_is_left_out_and_too_many_terms_are_refused():
    data = DATA.assign(w=np.cos(DATA["t"]))
    found = hn.identify(hn.ols("y ~ w + factor(firm)", data, cluster="firm"))
    assert list(found.table.index) == ["w"] and "not tested against" in found.warnings[0]
    with pytest.raises(hn.InputError, match="at most 2 can be tested"):
        hn.white(hn.ols("y ~ x + w", data, cluster="g"))
