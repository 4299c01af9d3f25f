"""The next step for each verdict, as code to paste."""

import hetnb as hn
from hetnb.base.display import to_text
from hetnb.report.advice import advice_section


def test_advice_from_the_notebook():
    education = hn.datasets.load("education").set_index("state")
    findings = hn.diagnose("spending ~ income + under18 + urban", education)._findings
    text = to_text(advice_section(findings))

    assert "data.drop(index='AK')" in text and "forward_search" in text
    print(text)
