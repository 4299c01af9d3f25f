"""Is the mean right, and if not, what would a person write instead?"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hetnb.base.errors import InputError, collecting
from hetnb.detect._mean_tests import LackOfFit, lack_of_fit
from hetnb.detect.mean_tests import fitted_powers
from hetnb.regression._fit import Fit
from hetnb.regression._model import LinearModel
from hetnb.remedy.choosing._candidates import Transformation
from hetnb.remedy.choosing._mending import MeanSearch, MeanTrial
from hetnb.remedy.choosing._rescaling import takes_a_log
from hetnb.remedy.choosing._responses import response_limits
from hetnb.remedy.choosing._shapes import refitted, right_side
from hetnb.remedy.choosing.comparing import STRONG, TIE, far_better
from hetnb.remedy.choosing.mending import MATERIAL
from hetnb.remedy.transformations._powers import power_text


@dataclass(frozen=True, eq=False)
class Mended:
    """A better formula. `terms` are its new ones; `model` is None if hetnb cannot refit it."""

    formula: str
    terms: list[str]
    logged: bool
    model: LinearModel | None

    @property
    def only_logs(self) -> bool:
        """Whether it adds no curve or interaction."""
        return all(term.startswith("log(") and ":" not in term for term in self.terms)


def _curves(trial: MeanTrial) -> int:
    return sum(not text.startswith("log(") or ":" in text for text, _ in trial.steps)


@dataclass(frozen=True, eq=False)
class MeanFindings:
    """The checks of the mean. `search` may be of the model with a calibration line's weights."""

    model: LinearModel
    search: MeanSearch

    def _reset(self, wary: bool) -> tuple[float, float]:
        tested, search = self.search.model, self.search
        fitted = tested.fitted[search.rows]
        if np.ptp(fitted) <= 1e-9 * tested.solution.resid.std():
            return 1.0, 0.0
        centred = tested.design.intercept and tested.offset is None
        return search.test(
            search.start, fitted_powers(fitted, 3, fitted.mean() * centred), wary
        )

    @cached_property
    def reset(self) -> float | None:
        """The larger of RESET's classical and robust p-values; None if it has nothing to test."""
        pvalue, share = self._reset(wary=False)
        return pvalue if share else None

    @cached_property
    def lack(self) -> LackOfFit | None:
        """The lack-of-fit test, for independent observations at mostly replicated settings."""
        tested, rows = self.search.model, self.search.rows
        sizes = np.unique(tested.fitted[rows], return_counts=True)[1]
        # Lone observations are judged by the others' variance, which may not be theirs.
        if self.search.parts[0] is None and np.mean(sizes > 1) >= 0.75:
            with suppress(InputError), collecting(quiet=True):
                return lack_of_fit(tested if isinstance(rows, slice) else tested.take(rows))
        return None

    @property
    def _bar(self) -> float:
        return self.search.bar(self.search.start)

    @cached_property
    def _own(self) -> MeanTrial:
        return self.search.run()

    @cached_property
    def evidence(self) -> tuple[str, float] | None:
        """The new term that is most clearly needed, with its adjusted p-value; None if none is."""
        own, level = self._own, self.search.level
        if not own.steps or own.gain_on(self.search.start) < self._bar:
            return None
        clearest = min(own.steps, key=lambda step: step[1])
        return clearest if clearest[1] <= level / 2 else None

    @cached_property
    def wrong(self) -> bool:
        """Whether the mean is clearly wrong, and by enough to matter."""
        level, lack = self.search.level, self.lack
        pvalue, share = self._reset(wary=True)
        if pvalue <= level / 5 and share >= self._bar + MATERIAL / 2:
            return True
        if lack and lack.pvalue <= level / 10:
            (q, _), (ss, pure), (_, noise) = (lack.table[name] for name in ("df", "ss", "ms"))
            if ss - q * noise >= (self._bar + 0.1) * (ss + pure):
                return True
        return self.evidence is not None

    @property
    def hinted(self) -> bool:
        """Whether either test rejects, however small the departure."""
        pvalues = [
            1 if self.reset is None else self.reset,
            self.lack.pvalue if self.lack else 1,
        ]
        return min(pvalues) <= self.search.level

    def _mended(self, trial: MeanTrial, logged: bool) -> Mended:
        model, old = self.model, {piece.text for piece in self.search.start.pieces}
        response = power_text(model, 0) if logged else model.response
        formula = f"{response} ~ {right_side(model, trial.pieces)}"
        terms = [piece.text for piece in trial.pieces if piece.text not in old]
        return Mended(formula, terms, logged, refitted(model, formula))

    @cached_property
    def same_response(self) -> Mended | None:
        """The best right-hand side for the response as it is; None if that is the present one."""
        return self._mended(self._own, False) if self._own.steps else None

    @cached_property
    def _in_logs(self) -> tuple[MeanTrial, float] | None:
        """The best right-hand side for the log, with its BIC on the response's own scale."""
        tested = self.search.model
        if not takes_a_log(tested) or response_limits(tested).kind in ("binary", "rating"):
            return None
        search = self.search.in_logs
        trial = search.run()
        return trial, trial.bic + 2 * float(search.y.sum())

    @cached_property
    def best(self) -> Mended | None:
        """The log if it does clearly better, with a charge for each curve; else `same_response`."""
        if self._in_logs is None:
            return self.same_response
        own, (trial, bic) = self._own, self._in_logs
        lead = own.bic - bic + STRONG * (_curves(own) - _curves(trial))
        if lead < (TIE if own.steps else STRONG):
            return self.same_response
        logs = self._mended(trial, True)
        with collecting(quiet=True):
            wild = logs.model and Transformation("", 0).explosion(
                Fit.of(logs.model), self.model
            )
        return self.same_response if wild else logs

    @property
    def log_is_far_better(self) -> bool:
        """Whether the log is worth taking even though the mean is not found to be wrong."""
        y = self.model.y
        if self._in_logs is None or y.max() < 2 * y.min():  # over a narrow range it is a line
            return False
        far = far_better(self._in_logs[1], self._own.bic, len(self.search.y))
        return far and self.best is not None and self.best.logged
