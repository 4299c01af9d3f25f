"""What a printed or saved report needs: whole numbers, any script, and a safe write."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hetnb as hn
from hetnb.base.display import to_html, to_text
from hetnb.base.files import write_whole
from hetnb.base.fonts import shortened
from hetnb.base.look import label, name_levels, panels, scatter


def test_a_pvalue_is_never_zero_or_broken():
    table = pd.DataFrame({"coef": [0.0, 1.0], "p (HC3)": [0.0, 2e-9]}, index=["身長", "abcd"])
    assert to_text([table]).split("\n")[1:] == [
        "  身長     0  <1e-300",
        "  abcd     1    2e-09",
    ]
    page = to_html([table, "So p = 3e-12."])
    for whole in ("&lt;1e-300", "2e-09", "p = 3e-12"):
        assert f'nowrap">{whole}</span>' in page


def test_a_long_name_keeps_both_ends():
    assert shortened("income_of_the_household_2019", 11) == "incom…_2019"
    assert shortened("身長身長身長身長", 10) == "身長…身長"


@pytest.mark.parametrize("name", ["身長", "\U0001d49c", "\U0010fff0"])
def test_any_script_is_drawn_or_explained(name):
    """Matplotlib ships a second font that has the script A, and no font has the last."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        figure, (ax,) = panels()
        label(ax, name, x=name)
        name_levels(ax, [name, "b"])
        figure._repr_png_()
    assert {warning.category for warning in caught} <= {hn.HetnbWarning}
    assert ax.get_xlabel() == ("□" * len(name) if caught else name)
    if name == "\U0001d49c":
        assert not caught


def test_a_report_warns_of_a_missing_font_once():
    data = hn.datasets.load("gala").rename(columns={"Elevation": "\U0010fff0"})
    report = hn.diagnose("Species ~ `\U0010fff0` + Adjacent", data)
    with pytest.warns(hn.HetnbWarning, match="No installed font") as caught:
        report.plot()._repr_png_()
    assert len(caught) == 1


def test_ticks_do_not_overprint():
    figure, (levels, prices) = panels(2, size=(4, 3.6))
    name_levels(levels, [f"Neighbourhood_number_{i}" for i in range(28)])
    scatter(prices, np.linspace(20_000, 410_000, 50), np.zeros(50))
    figure.draw_without_rendering()
    for ax in (levels, prices):
        boxes = [tick.get_window_extent() for tick in ax.get_xticklabels()]
        assert all(left.x1 <= right.x0 + 1 for left, right in zip(boxes, boxes[1:]))


def test_the_residual_plot_follows_a_bend_and_names_the_extremes():
    x = np.linspace(-1, 1, 400)
    y = 5 * x + 3 * x**2 + 0.1 * np.random.default_rng(0).normal(size=400)
    y[[50, 200, 300]] += [5, -4, 6]
    data = pd.DataFrame({"x": x, "y": y}, index=[f"r{i}" for i in range(400)])
    (ax,) = hn.residual_plot(hn.ols("y ~ x", data), "x").axes
    at, smooth = ax.lines[-1].get_data()
    np.testing.assert_allclose(smooth, 3 * at**2 - 1, atol=0.25)
    assert {"r50", "r200", "r300"} <= {text.get_text() for text in ax.texts}


def test_a_failed_write_leaves_the_old_report(tmp_path, monkeypatch):
    def disk_fills(path, text, **options):
        path.write_bytes(text[:100].encode())
        raise OSError(28, "No space left on device")

    report = hn.diagnose("log(Volume) ~ log(Girth)", hn.datasets.load("trees"))
    (old := tmp_path / "report.html").write_text("old")
    monkeypatch.setattr(Path, "write_text", disk_fills)
    with pytest.raises(hn.InputError, match="No space left"):
        report.save(old)
    assert old.read_text() == "old" and list(tmp_path.iterdir()) == [old]


@pytest.mark.skipif(os.name == "nt", reason="links and modes are POSIX's")
def test_a_write_keeps_links_and_permissions(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_whole(link, "new")
    assert (
        link.is_symlink() and real.read_text() == "new" and real.stat().st_mode & 0o777 == 0o600
    )
