"""What stands in for `identify` where there are too few observations for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import pandas as pd

from hetnb.base.display import Block, Heading, p_text
from hetnb.base.errors import InputError, collecting
from hetnb.detect.cook_weisberg._score_test import cook_weisberg
from hetnb.drivers.identify._result import FittedSpread, Identification
from hetnb.formula.design import Design
from hetnb.regression._model import Model
from hetnb.report.calibration import Calibration


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OneExactTest(Identification):
    """One test that is exact for normal errors. It names no driver."""

    variant: str

    def _blocks(self) -> Sequence[Block]:
        few = f"{self.nobs} observations are too few to tell what drives the variance."
        return [Heading(self.name), f"{few} Tested {self.variant}, {p_text(self.pvalue)}."]

    def plot(self, terms: Any = None) -> NoReturn:
        """There is no fitted spread to draw."""
        raise InputError("With so few observations no spread was fitted. Use report.plot().")


def exact_test(
    model: Model, z: Any, Z: Design, line: Calibration | None, level: float
) -> OneExactTest:
    """Weights against none for a calibration line, and otherwise Cook and Weisberg's test."""
    if line is not None and z is None:
        name, variant, pvalue = (
            "Likelihood ratio",
            f"for a spread that grows with {line.name}",
            line.pvalue,
        )
    else:
        with collecting(quiet=True):
            test = cook_weisberg(model, z if len(Z.names) == 1 else None, exact=True)
        name, variant, pvalue = "Exact Cook-Weisberg", test.variant, test.pvalue
    return OneExactTest(
        name=name,
        variant=variant,
        selected=[],
        pvalue=pvalue,
        table=pd.DataFrame(
            columns=["statistic", "pvalue", "adjusted", "marginal"], dtype=float
        ),
        level=level,
        nobs=model.n,
        parts=pd.Series(name="pvalue", dtype=float),
        mean_check=None,
        _spread=FittedSpread({}, model.e, float(model.e.std()), {}, False, False),
        _pair=None,
        _notes=[],
        _method="standard",
        _end="",
    )
