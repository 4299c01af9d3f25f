"""The report's picture and its HTML page."""

import hetnb as hn
from hetnb.report.page import html_page


def test_the_page_escapes_text_and_loads_nothing():
    figure = hn.diagnose("price ~ lotsize + sqrft + bdrms", hn.datasets.load("hprice1")).plot()
    assert len(figure.axes) == 5
    page = html_page("<script>", ["<b>bold?</b>"], [], figure)
    assert "<script>" not in page and "<b>" not in page
    assert "http" not in page.replace("http-equiv", "")
