"""One call: is the variance constant, what drives it, does it matter, and what to try."""

import hetnb as hn
from hetnb.report.diagnose import diagnose


def test_diagnose_from_the_notebook():
    report = diagnose("Species ~ Elevation + Adjacent", hn.datasets.load("gala"))
    assert (report.verdict, report.drivers) == ("yes", ["Elevation"])
    assert repr(report)

    report.plot()

    houses = hn.datasets.load("hprice1")
    in_dollars = diagnose("price ~ lotsize + sqrft + bdrms", houses)
    assert in_dollars.verdict == "maybe"
    assert repr(in_dollars)

    in_logs = diagnose("log(price) ~ log(lotsize) + log(sqrft) + bdrms", houses)
    assert in_logs.verdict == "no evidence"
    assert repr(in_logs)
