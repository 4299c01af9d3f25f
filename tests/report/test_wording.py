"""One screen: the verdict, the drivers, the tests, the second look and the standard errors."""

import hetnb as hn
from hetnb.base.display import to_text
from hetnb.report.wording import second_look_section, summary_sentence, verdict_section


def test_wording_from_the_notebook():
    findings = hn.diagnose(
        "spending ~ income + under18 + urban", hn.datasets.load("education")
    )._findings
    assert "row 49 (state AK)" in summary_sentence(findings)
    print(to_text([*verdict_section(findings), *second_look_section(findings)]))
