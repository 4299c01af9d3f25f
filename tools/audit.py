"""Audit the report on real tables: run the code that it prints, check its claims, and follow it.

    python tools/audit.py [--tables 320] [--seed N] [--reports FOLDER] [--only PACKAGE/TABLE ...]

It needs the `test` extra. A whole run rewrites nbs/tables/audit.csv; any fault gives exit status 1.
"""

import argparse
import sys
import traceback
import warnings
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from auditing.claims import band_fault, bands, check_claims, next_report
from auditing.pasting import Pasted
from auditing.tables import Case, cases

import hetnb as hn
from hetnb.base.errors import collecting

TABLE = Path(__file__).resolve().parents[1] / "nbs" / "tables" / "audit.csv"
TABLES, SEED, MOST_ROWS, MOST_ROUNDS = 320, 20263, 30_000, 2
FAULTS = "tracebacks", "false claims", "absurd intervals", "advice that does not end"
ADVICE = {
    "another kind of model": r"If so, use|Use logistic",
    "declare dependence": "Declare the dependence",
    "mend the mean": "Mend the mean first",
    "a log or a power": "as the response",
    "weights": r"Weight by|Here the weights",
    "Welch's tests": "Use Welch's",
    "nothing": "Nothing is called for",
}


@dataclass
class Outcome:
    """What one table gave: counts by name, each fault in words, and the reports in order."""

    counts: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)
    reports: list[str] = field(default_factory=list)

    def fault(self, kind: str, words: str) -> None:
        self.counts[kind] += 1
        self.faults.append(f"{kind}: {words}")


def check(pasted: Pasted, outcome: Outcome) -> None:
    """Count the claims and the intervals of a linear model's report."""
    for kind, words, holds in check_claims(pasted):
        outcome.counts[
            "claims that could not be checked" if holds is None else "claims checked"
        ] += 1
        if holds is not None and not holds:
            outcome.fault("false claims", f"{kind}: {words}")
    for band in bands(pasted):
        outcome.counts["sets of intervals checked"] += 1
        if why := band_fault(pasted, band):
            outcome.fault("absurd intervals", why)


def follow(report: hn.Report, data: pd.DataFrame, outcome: Outcome) -> None:
    """Paste each report's code, until one asks for no further diagnosis."""
    fit = report.fit
    for rounds in range(MOST_ROUNDS + 1):
        outcome.reports.append(str(report))
        pasted = Pasted.of(report, data, fit)
        outcome.counts["reports"] += 1
        if report.fit is not None:
            check(pasted, outcome)
        if (later := next_report(pasted)) is None:
            outcome.counts[f"ended after {rounds} further diagnoses"] += 1
            return
        report, fit = later, later.fit or pasted.names.get("better", fit)
        data = data if report.fit is None else report.fit._model.source
    outcome.reports.append(str(report))
    outcome.fault("advice that does not end", f"still going after {MOST_ROUNDS} rounds")


def audit(case: Case) -> Outcome:
    """One table. A refusal is no fault, but only at the start: printed code must run."""
    outcome = Outcome(Counter(tables=1))
    with collecting(quiet=True), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            try:
                report = hn.diagnose(case.formula, case.data)
            except hn.InputError as reason:
                outcome.counts["refused"] += 1
                outcome.reports.append(f"Refused: {reason}")
                return outcome
            text = pd.Series([" ".join(str(report).split())])
            outcome.counts[f"verdict: {report.verdict}"] += 1
            outcome.counts["too few observations for identify"] += report._findings.small
            for name, pattern in ADVICE.items():
                outcome.counts[f"advice: {name}"] += int(text.str.contains(pattern)[0])
            follow(report, case.data, outcome)
        except Exception:
            outcome.fault("tracebacks", traceback.format_exc(-4))
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=TABLES)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--reports", type=Path, help="a folder for the reports, to read")
    parser.add_argument("--only", nargs="+", default=[], help="rerun these of the tables")
    args = parser.parse_args()
    counts = Counter(dict.fromkeys(FAULTS, 0))
    for number, case in enumerate(islice(cases(args.seed, MOST_ROWS), args.tables)):
        if args.only and case.name not in args.only:
            continue
        outcome = audit(case)
        counts.update(outcome.counts)
        for fault in outcome.faults:
            print(f"{number} {case.name}, {case.formula}: {fault}", flush=True)
        if args.reports:
            args.reports.mkdir(parents=True, exist_ok=True)
            path = args.reports / f"{number:03} {case.name.replace('/', ' ')}.txt"
            path.write_text("\n\n=== then ===\n\n".join(outcome.reports), encoding="utf-8")
    table = pd.Series(counts, name="count").rename_axis("what").sort_index()
    print(table.to_string())
    if args.tables >= TABLES and not args.only:
        table.to_frame().assign(seed=args.seed).to_csv(TABLE)
    return int(any(counts[kind] for kind in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
