"""Four panels, and one HTML file that opens anywhere."""

import hetnb as hn
from hetnb.report.page import draw_findings, html_page


def test_page_from_the_notebook():
    report = hn.diagnose("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1"))
    figure = draw_findings(report._findings)
    assert len(figure.axes) == 5
    assert repr(figure)

    page = html_page("<script>", ["<b>bold?</b>"], [], figure)
    assert (
        "<script>" not in page
        and "<b>" not in page
        and "http" not in page.replace("http-equiv", "")
    )
