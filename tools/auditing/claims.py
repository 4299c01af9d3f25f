"""Each kind of figure that a report states, read from its text and worked out again.

The second route is statsmodels, on the fits that the printed code gives.
"""

import re
from collections.abc import Callable, Iterator
from re import Match
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.diagnostic import linear_reset

import hetnb as hn
from auditing.pasting import Pasted

Check = Callable[[Pasted, Match[str]], bool | None]  # None: it cannot be checked on this table
CLAIMS: dict[str, tuple[str, Check]] = {}
_N = r"(-?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)"
_FGLS = r"hn\.fgls\(fit, .*?form='\w+'\)"


def claim(pattern: str) -> Callable[[Check], Check]:
    """Enter a check for the sentences that match; {} stands for a number."""

    def enter(check: Check) -> Check:
        CLAIMS[check.__name__.replace("_", " ")] = pattern.replace("{}", _N), check
        return check

    return enter


def agrees(printed: str, value: float) -> bool:
    """Whether a value rounds to what was printed, with a little room for the arithmetic."""
    digits, _, exponent = printed.replace(",", "").partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
    return bool(abs(float(printed.replace(",", "")) - value) <= 0.51 * unit + 1e-6 * abs(value))


def peer(fit: hn.Fit) -> Any:
    """statsmodels' fit of the same regression, with its weights multiplied in."""
    root = np.sqrt(fit.weights.to_numpy())
    X = fit.X.to_numpy() * root[:, None]
    return sm.OLS(fit.y.to_numpy() * root, X / np.linalg.norm(X, axis=0)).fit(method="qr")


def _leverage(result: Any) -> np.ndarray:
    return np.sum(np.linalg.qr(result.model.exog)[0] ** 2, axis=1)


def _hc3(fit: hn.Fit) -> np.ndarray | None:
    """HC3 standard errors in the data's units; None with a leverage of 1, where they vary."""
    result, X = peer(fit), fit.X.to_numpy() * np.sqrt(fit.weights.to_numpy())[:, None]
    if _leverage(result).max() > 1 - 1e-8:
        return None
    terms = np.linalg.pinv(result.model.exog) * result.resid / (1 - _leverage(result))
    return np.linalg.norm(terms, axis=1) / np.linalg.norm(X, axis=0)


def _weighted(pasted: Pasted) -> hn.Fit | None:
    """The weighted fit by which the report judges the coefficients."""
    found = re.search(r"With weights, (hn\..*?\)), the (?:largest|clearest) move", pasted.text)
    return pasted.value(found[1]) if found else None


@claim(r"Robust \(HC3\) standard errors are {}(?: to {})? times")
def ratio_of_standard_errors(pasted: Pasted, found: Match[str]) -> bool | None:
    if (robust := _hc3(pasted.fit)) is None:
        return None
    ratios = robust / pasted.fit.se.dropna().to_numpy()
    return all(any(agrees(end, r) for r in ratios) for end in found.groups() if end)


@claim(r"(?:CR\d|Newey-West) \([^)]*\) standard errors are {}(?: to {})? times")
def ratio_under_dependence(pasted: Pasted, found: Match[str]) -> bool | None:
    declared = pasted.names["report"].fit
    if declared._model.dependence is None:
        return None
    ratios = (declared.se / hn.ols(declared.formula, pasted.names["data"]).se).dropna()
    return all(any(agrees(end, r) for r in ratios) for end in found.groups() if end)


@claim(r"HC3 standard errors? (?:is|are) ((?:from )?\d+%[^.]*?(?:smaller|larger))\.")
def gain_from_weights(pasted: Pasted, found: Match[str]) -> bool | None:
    call = re.search(_FGLS, pasted.code)
    before, after = _hc3(pasted.fit), _hc3(pasted.value(call[0])) if call else None
    if before is None or after is None:
        return None
    gains = 100 * (1 - after / before)[1:]
    stated = re.findall(r"(\d+)%(?: to \d+%)? (smaller|larger)", found[1])
    last = re.findall(r"(\d+)% (smaller|larger)", found[1])
    signed = {("-" if way == "larger" else "") + size for size, way in stated + last}
    return all(any(agrees(s, end) for s in signed) for end in (gains.min(), gains.max()))


@claim(r"prediction intervals cover {}% of held-out observations")
def held_out_coverage(pasted: Pasted, found: Match[str]) -> bool | None:
    """On other folds, so it may differ by three standard errors and a point."""
    fit, call = pasted.fit, re.search(rf"better = (hn\.ols.*)|({_FGLS})", pasted.code)
    assert call is not None
    data, hits = pasted.names["data"].loc[fit.y.index], []
    for fold in np.array_split(np.random.default_rng(1).permutation(len(data))[:5000], 5):
        rest, new = data.drop(index=data.index[fold]), data.iloc[fold]
        try:
            part = pasted.value(call[1] or call[2], data=rest, fit=hn.ols(fit.formula, rest))
            band = hn.predict_original(part, new) if call[1] else part.predict(new)
        except hn.InputError:  # a level that the other folds lack, say
            continue
        hits += list(fit.y.iloc[fold].between(band["lower"], band["upper"]))
    if len(hits) < min(len(data), 5000) / 2:
        return None
    return abs(np.mean(hits) - float(found[1]) / 100) <= 0.01 + 3 * np.sqrt(0.05 / len(hits))


def _bic_lead(pasted: Pasted) -> float:
    """The original's BIC less that of `better`, on the original's scale."""
    fit, better = pasted.fit, pasted.names["better"]
    y, changed = fit.y.to_numpy(), better.y.to_numpy()
    power = np.log(changed / changed[0]) @ np.log(y / y[0]) / np.sum(np.log(y / y[0]) ** 2)
    logged = np.allclose(changed, np.log(y))
    slopes = 1 / y if logged else np.abs(power * changed / y)
    return float(peer(fit).bic - peer(better).bic + 2 * np.log(slopes).sum())


@claim(r"lowers BIC by {}")
def fall_in_BIC(pasted: Pasted, found: Match[str]) -> bool:
    return agrees(found[1], _bic_lead(pasted))


@claim(r"Its BIC is {} below the original's")
def BIC_of_a_transformation(pasted: Pasted, found: Match[str]) -> bool | None:
    if "from a sample of" in pasted.text:
        return None
    return agrees(found[1], _bic_lead(pasted) - np.log(pasted.fit.nobs))  # the power counts


@claim(r"leave-one-out prediction error by {}%")
def cut_in_prediction_error(pasted: Pasted, found: Match[str]) -> bool:
    fits = peer(pasted.fit), peer(next_report(pasted).fit)
    room = [1 - _leverage(result) for result in fits]
    free = np.minimum(*room) > 1e-8
    before, after = (np.linalg.norm((f.resid / m)[free]) for f, m in zip(fits, room))
    return agrees(found[1], 100 * (1 - after / before))


@claim(r"move is that of (.*?), from {} to {}[ .]")
def move_of_a_coefficient(pasted: Pasted, found: Match[str]) -> bool | None:
    if (weighted := _weighted(pasted)) is None:
        return None
    name = next(n for n in weighted.coef.index if " ".join(n.split()) == found[1])
    return agrees(found[2], pasted.fit.coef[name]) and agrees(found[3], weighted.coef[name])


@claim(r"misses the response by {}%, and the weighted one by {}%")
def miss_at_the_lowest_standard(pasted: Pasted, found: Match[str]) -> bool:
    x = pasted.fit.X.iloc[:, 1]
    lowest = x == x[x > 0].min()
    fits = pasted.fit, _weighted(pasted)
    misses = [100 * abs(f.fitted[lowest].mean() / f.y[lowest].mean() - 1) for f in fits]
    return all(map(agrees, found.groups(), misses))


@claim(r"cover {}% of the {} with the \w+ fitted (\w+), and {}% of the {} with")
def coverage_at_the_ends(pasted: Pasted, found: Match[str]) -> bool | None:
    fit, weighted = pasted.fit, _weighted(pasted)
    if found[3] == "spread" and weighted is None:
        return None
    result, spread = peer(fit), fit.fitted if found[3] == "values" else -weighted.weights
    room, df = 1 - _leverage(result), result.df_resid
    others = (result.ssr - result.resid**2 / room) / (df - 1)  # s², without each observation
    usable = (room > 1e-8) & (others > 0)
    covered = np.abs(result.resid) <= stats.t.ppf(0.975, df - 1) * np.sqrt(others * room)
    covered = covered[usable][np.argsort(spread.to_numpy()[usable])]
    low, high = (int(found[j].replace(",", "")) for j in (2, 5))
    ends = 100 * covered[:low].mean(), 100 * covered[-high:].mean()
    return agrees(found[1], ends[0]) and agrees(found[4], ends[1])


def _beyond(band: pd.DataFrame, sides: str) -> float:
    low, high = (re.search(rf"{side} {_N}", sides) for side in ("below", "above"))
    below = band["lower"] < (float(low[1]) if low else -np.inf)
    return 100 * float((below | (band["upper"] > (float(high[1]) if high else np.inf))).mean())


@claim(
    r"(?:And|ignores that:) {}% of (?:the|its) prediction intervals reach ([\w\d .-]*?)(?:, |\. )"
)
def share_of_impossible_intervals(pasted: Pasted, found: Match[str]) -> bool | None:
    if pasted.fit._model.dependence:
        return None
    return agrees(found[1], _beyond(pasted.fit.predict(), found[2]))


@claim(r"Still, {}% of its prediction intervals reach ([\w\d .-]*?), ")
def share_still_impossible(pasted: Pasted, found: Match[str]) -> bool:
    band = next(iter(bands(pasted)), None)
    return agrees(found[1], _beyond(pasted.fit.predict() if band is None else band, found[2]))


@claim(r"RESET gives p = {} \(the larger of classical and HC3\)")
def RESET(pasted: Pasted, found: Match[str]) -> bool | None:
    if re.search("That is (on a sample|with the weights)", pasted.text):
        return None
    try:
        pvalues = [hn.reset(pasted.fit, vcov=kind).pvalue for kind in ("classical", "HC3")]
    except hn.InputError:
        return None
    return agrees(found[1], max(pvalues)) or max(*pvalues, float(found[1])) < 1e-12


@claim(r"lack-of-fit F is {} on")
def lack_of_fit(pasted: Pasted, found: Match[str]) -> bool | None:
    if re.search("That is (on a sample|with the weights)", pasted.text):
        return None
    fit = pasted.fit
    cells = fit.y.groupby([fit.X[name] for name in fit.X])
    pure, df = np.sum((fit.y - cells.transform("mean")) ** 2), fit.nobs - cells.ngroups
    F = (peer(fit).ssr - pure) / (fit.df_resid - df) / (pure / df)
    return agrees(found[1], F) or max(F, float(found[1])) < 1e-9  # both are rounding error


@claim(r"One observation\? Possibly: without .*?, p = {}\.")
def p_value_without_one_observation(pasted: Pasted, found: Match[str]) -> bool | None:
    call = re.search(r"hn\.diagnose\(.*drop\(.*", pasted.code)
    rest = pasted.value(call[0]) if call else None
    return None if rest is None or rest._findings.small else agrees(found[1], rest.pvalue)


@claim("Nothing is called for")
def nothing_is_called_for(pasted: Pasted, found: Match[str]) -> bool:
    """False if statsmodels finds a gross curve, or standard errors that are off by half."""
    fit, result = pasted.fit, peer(pasted.fit)
    robust = _hc3(fit)
    ratios = np.ones(2) if robust is None else robust / fit.se.dropna().to_numpy()
    curved = False
    if len(np.unique(fit.fitted)) > result.df_model + 3:
        y = (fit.y.to_numpy() - fit.y.mean()) / fit.y.std()
        test = linear_reset(sm.OLS(y, result.model.exog).fit(), use_f=True)
        curved = test.pvalue < 1e-4 and 2 * test.fvalue > result.df_resid / 2
    return not curved and bool(np.median(ratios[1:]) < 1.5)


def next_report(pasted: Pasted) -> hn.Report | None:
    """The last diagnosis that the code makes."""
    return next((v for v in reversed(pasted.values) if isinstance(v, hn.Report)), None)


def bands(pasted: Pasted) -> Iterator[pd.DataFrame]:
    """The prediction intervals that the code makes."""
    return (v for v in pasted.values if isinstance(v, pd.DataFrame) and "upper" in v)


def band_fault(pasted: Pasted, band: pd.DataFrame) -> str:
    """Why an interval is absurd for this response; empty if none is."""
    y, lower, upper = pasted.fit.y, band["lower"], band["upper"]
    room = 2 * np.ptp(y)
    top = 10 * y.max() if "median" in band else y.max() + room
    if not (lower.min() >= y.min() - room and upper.max() <= top):
        return f"{lower.min():.4g} to {upper.max():.4g}, for {y.min():.4g} to {y.max():.4g}"
    never_negative = y.min() >= 0 and not y.name.startswith(("log(", "sqrt("))
    if never_negative and (lower < 0).mean() >= 0.1 and "Still, " not in pasted.text:
        return f"starts below 0 in {(lower < 0).mean():.0%} of rows, and that is not said"
    return ""


def check_claims(pasted: Pasted) -> Iterator[tuple[str, str, bool | None]]:
    """Each claim's kind, its words, and whether it holds."""
    for kind, (pattern, check) in CLAIMS.items():
        if found := re.search(pattern, pasted.text):
            yield kind, found[0], check(pasted, found)
