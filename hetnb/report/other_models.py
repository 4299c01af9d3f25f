"""The report on a GLM, and the advice for absorbed effects and for estimators."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from hetnb.base.display import Block, Code, Heading, in_words, p_text
from hetnb.base.errors import InputError
from hetnb.base.results import TestResult
from hetnb.detect._dispersion import MissingCurve, dispersion_test, missing_curve
from hetnb.drivers.identify._identify import global_pvalue
from hetnb.formula.design import Design
from hetnb.regression._absorbed import Absorbed
from hetnb.regression._estimator import OutOfFold
from hetnb.regression._glm import Family
from hetnb.regression._model import Model, ResidualModel
from hetnb.regression.multiple_testing import simes
from hetnb.report.calls import declaration
from hetnb.report.findings import Findings
from hetnb.report.wording import drivers_section, row_name

_SANDWICH = Code('fit.model.fit(cov_type="HC0").summary()')


def _dispersion(model: Model) -> TestResult | str:
    """The test, or the reason that there is none."""
    try:
        return dispersion_test(model)
    except InputError as reason:
        return str(reason)


def _both(along: float, overall: TestResult | str) -> float:
    return along if isinstance(overall, str) else simes([along, overall.pvalue])


def _widened(family: Family, power: int) -> tuple[float, float, Family]:
    """For the variance mu + a mu^power: the best log-likelihood, a, and that family."""

    def at(log_a: float) -> Family:
        return replace(family, c=np.exp(log_a) * family.mu ** (power - 2.0))

    best = minimize_scalar(
        lambda log_a: -at(log_a).distribution.logpmf(family.y).sum(),
        bounds=(-12, 16),
        options={"xatol": 1e-3},
    )
    return -float(best.fun), float(np.exp(best.x)), at(float(best.x))


@dataclass(frozen=True, eq=False)
class FamilyFindings:
    """Is a GLM's variance what its family says: overall, and along the covariates?"""

    findings: Findings
    family: Family

    @cached_property
    def overall(self) -> TestResult | str:
        """The dispersion test, or why it does not apply."""
        return _dispersion(self.findings.model)

    @property
    def pvalue(self) -> float:
        """Simes's combination of the two tests."""
        return _both(self.findings.found.pvalue, self.overall)

    @property
    def _rejects(self) -> bool:
        return self.pvalue <= self.findings.found.level

    @cached_property
    def curve(self) -> MissingCurve | None:
        """What the mean clearly lacks, if anything."""
        return missing_curve(self.findings.model, self.family, self.findings.found.level / 5)

    def _along(self, model: Model, Z: Design) -> float:
        try:
            return global_pvalue(model, Z)
        except InputError:
            return 1.0

    @cached_property
    def doubt(self) -> str:
        """The look-alike that could explain a rejection; empty if none could."""
        model, family = self.findings.model, self.family
        if family.binary:
            return "with a yes-or-no response that can only be a wrong mean, or chance"
        excess = 0.4 if family.estimated else 1 - 1 / family.dispersion
        if self.curve and self.curve.share > excess / 2 > 0:
            return "a missing term in the mean could explain that"
        row = int(np.abs(model.e).argmax())
        rest = np.arange(model.n) != row
        part = model.take(rest)
        without = _both(self._along(part, self.findings.Z.take(rest)), _dispersion(part))
        fragile = without > 2 * self.findings.found.level
        return f"one row, {row_name(model, row)}, could explain that" * fragile

    @property
    def verdict(self) -> str:
        """ "yes", "maybe" or "no evidence"."""
        return ("maybe" if self.doubt else "yes") if self._rejects else "no evidence"

    def sentence(self) -> str:
        """The verdict and its reason."""
        family, p = self.family, p_text(self.pvalue)
        if not self._rejects:
            text = (
                f"The test does not reject ({p}), which does not show the family to be right."
            )
        elif self.doubt:
            text = f"The test rejects the {family.name} family ({p}), but {self.doubt}."
        else:
            text = f"The variance is not what the {family.name} family says ({p})."
        if not isinstance(self.overall, str):
            text += f" The dispersion is {family.dispersion:.3g}, where the family says 1."
        return text + " The mean is wrong: mend that first." * bool(self.curve)

    def opening(self) -> list[Block]:
        """The answer first, then which model it is about."""
        model, found = self.findings.model, self.findings.found
        return [
            Heading(
                f"Does the variance depart from the family's? {self.verdict.capitalize()}."
            ),
            self.sentence(),
            f"Model: {self.family.title[-200:]}; {model.n:,} rows; level {found.level:g}.",
            *found._notes,
        ]

    def tests(self) -> pd.DataFrame:
        """The two tests."""
        found = self.findings.found
        rows = {"Default": (found.pvalue, "quantile residuals, along each covariate")}
        if not isinstance(self.overall, str):
            rows["Dispersion"] = (self.overall.pvalue, "the overall level, two-sided")
        table = pd.DataFrame.from_dict(rows, "index", columns=["pvalue", "variant"])
        table.insert(1, "rejects", table["pvalue"] <= found.level)
        return table

    def sections(self) -> list[Block]:
        """All but the advice."""
        absent = [self.overall] if isinstance(self.overall, str) else []
        drivers = drivers_section(self.findings) if self._rejects else []
        title = Heading("Tests of the family's variance")
        return [*self.opening(), *drivers, title, self.tests(), *absent]

    def _quasi(self) -> Code:
        factor = np.sqrt(self.family.dispersion)
        return Code(f"fit.bse * {factor:.4g}  # the quasi-likelihood standard errors")

    def _for_wide_counts(self) -> list[Block]:
        """Whichever of the two usual variances fits better, unless it too is rejected."""
        family, model = self.family, self.findings.model
        assert isinstance(model, ResidualModel)
        (steady, _, scaled), (growing, a, curved) = _widened(family, 1), _widened(family, 2)
        better = curved if growing > steady else scaled
        left = self._along(replace(model, resid=better.residuals()), self.findings.Z)
        if left <= self.findings.found.level:
            lead = "Neither a constant dispersion nor a negative binomial describes the excess."
            return [lead, *self._sandwich()]
        if better is scaled:
            lead = "The variance is about the same multiple of the mean everywhere."
            if family.robust:
                return [lead, *self._sandwich()]
            return [f"{lead} Use quasi-likelihood, or the sandwich:", self._quasi(), _SANDWICH]
        lead = "The excess grows with the mean, as in a negative binomial model."
        if not family.as_counts:
            return [f"{lead} Fit one.", *self._sandwich()]
        code = (
            "import statsmodels.api as sm\n"
            f"counts = sm.NegativeBinomial({family.as_counts})\n"
            f"better = counts.fit([*fit.params, {a:.3g}], maxiter=500)\n"
            f"hn.diagnose(better{declaration(self.findings) * bool(self.findings.suspicion)})"
        )
        return [f"{lead} Fit one:", Code(code), *self._sandwich("Or keep this fit, and report")]

    def _sandwich(self, lead: str = "Report") -> list[Block]:
        if self.family.robust:
            return ["The fit's own standard errors already allow for another variance."]
        return [
            f"{lead} sandwich standard errors, which hold whatever the variance:",
            _SANDWICH,
        ]

    def advice(self) -> list[Block]:
        """What to try, as code on the name `fit`."""
        family, found, blocks = self.family, self.findings.found, list[Block]()
        if self.curve:
            blocks.append(
                f"Mend the mean first: refit with {self.curve.name} "
                f"({p_text(self.curve.pvalue)}), or a transformation, and diagnose again."
            )
        if family.binary:
            look = (
                "If a covariate is named, try a curve or an interaction in it. " * self._rejects
            )
            return [*blocks, f"{look}No remedy for the variance is called for."]
        if self.verdict != "yes":
            return [*blocks, *self._sandwich("As cheap insurance, report")]
        if not family.estimated and family.name != "binomial" and family.dispersion > 1:
            return [*blocks, *self._for_wide_counts()]
        if family.estimated or family.robust or found.pvalue <= found.level:
            return [*blocks, *self._sandwich()]
        lead = "There is no sign that the dispersion changes, so use quasi-likelihood:"
        return [*blocks, lead, self._quasi(), *self._sandwich("Or report")]


def other_advice(findings: Findings) -> list[Block]:
    """The next step for absorbed effects or an estimator; nothing for any other model."""
    origin, calm = findings.model.origin, findings.verdict.word == "no evidence"
    if isinstance(origin, OutOfFold):
        lead = (
            "Intervals of one width will be too wide in some places and too narrow in others."
        )
        return [
            f"{'' if calm else lead} These follow whatever spread there is:".strip(),
            Code(
                "intervals = hn.conformal(fit)  # then intervals.predict(new)\n"
                'hn.coverage_by_group({"as it is": fit, "conformal": intervals})'
            ),
        ]
    if not isinstance(origin, Absorbed):
        return []
    if not origin.sandwich:
        named = in_words(findings.found.drivers)
        gain = f" Weights that follow {named} could narrow them." * bool(named and not calm)
        return [f"The fit's own standard errors already allow for unequal variance.{gain}"]
    lead = (
        "Nothing is called for, but they are cheap insurance"
        if calm
        else "They hold either way"
    )
    return [f"Report robust standard errors. {lead}:", Code(origin.sandwich)]
