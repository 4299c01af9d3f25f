"""The report as a picture, and as one HTML file.

The picture is embedded and there is no script, so the file can be mailed and opened offline.
"""

import base64
from collections.abc import Sequence
from importlib.metadata import version

import numpy as np
from jinja2 import Environment
from matplotlib.axes import Axes
from scipy.special import stdtrit

from hetnb.base.display import Block, in_words, printable, to_html
from hetnb.base.errors import collecting
from hetnb.base.fonts import shortened
from hetnb.base.look import BLUE, GREY, RED, Picture, label, panels, plain
from hetnb.detect._plots import draw_residuals, draw_scale_location
from hetnb.drivers.identify._result import draw_spread
from hetnb.report.errors import Errors, most_moved
from hetnb.report.findings import Findings


def draw_intervals(ax: Axes, errors: Errors, reach: float) -> None:
    """Classical intervals of `reach` standard errors and robust ones, in units that all share."""
    shown = most_moved(errors.shown.dropna(subset="se"), 8)[:12]
    places, t = np.arange(len(shown)), shown["coef"] / shown["se"]
    ax.axvline(0, color=GREY, lw=0.8)
    ax.errorbar(t, places - 0.13, xerr=reach, fmt="o", ms=4, color=BLUE, label="classical")
    ax.errorbar(
        t, places + 0.13, xerr=shown["reach"], fmt="s", ms=4, color=RED, label=errors.kind
    )
    names = [shortened(name, 22) for name in shown.index]
    ax.set_yticks(places, [plain(n) + " *" * c for n, c in zip(names, shown["changes"])])
    ax.set_ylim(len(shown) - 0.5, -1.2)
    ax.legend(frameon=False, fontsize=9, ncols=2, loc="upper right")
    reading = "The two agree on whether each crosses zero."
    if shown["changes"].any():
        reading = "A star marks a coefficient where just one of the two crosses zero."
    if folded := [test.term.label for test in errors.joint if test.folded]:
        reading += f" Not drawn: {in_words(folded, 3)}."
    label(ax, "Intervals for the coefficients", reading, x="Coefficient, in classical SEs")


@collecting()  # so that a warning about fonts comes once
def draw_findings(findings: Findings) -> Picture:
    """Every panel of a diagnosis."""
    model = findings.suspicion.model if findings.suspicion else findings.model
    found, errors = findings.found, findings.errors
    errors = errors if errors and errors.shown["se"].notna().any() else None
    fitted = (
        model.fitted is not None and np.ptp(model.fitted) > 1e-12 * np.abs(model.fitted).max()
    )
    terms = found.selected[:5] or list(found.table["marginal"].nsmallest(1).index)
    count = 2 * bool(fitted) + len(terms) + (errors is not None)
    figure, axes = panels(min(count, 2), -(-count // 2))
    free = iter(axes)
    with collecting(quiet=True):
        for draw in (draw_residuals, draw_scale_location) if fitted else ():
            draw(next(free), model, None, found.level)
    figure.set_label(f"The spread is drawn along {in_words(terms)}.")
    for term in terms:
        draw_spread(next(free), found, term)
    if errors is not None and findings.fit:
        draw_intervals(
            next(free), errors, float(stdtrit(findings.fit.df_resid, 1 - found.level / 2))
        )
    for ax in free:
        ax.remove()
    return figure


_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{{ title }}</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; color: #202124; max-width: 56em; margin: 2em auto;
       padding: 0 1em; overflow-wrap: anywhere }
header { border-left: 6px solid #0072B2; background: #f1f6fa; padding: .2em 1em }
header h4 { font-size: 1.6em; margin: .4em 0 }
h4 { font-size: 1.1em; margin: 1.5em 0 .3em }
p { margin: .4em 0 }
table { border-collapse: collapse; margin: .6em 0; font-variant-numeric: tabular-nums;
        display: block; overflow-x: auto; overflow-wrap: break-word }
th, td { padding: .2em .7em; border-bottom: 1px solid #dde1e6 }
tbody th { font-weight: normal; overflow-wrap: anywhere; min-width: 8em }
td[style$="right"] { white-space: nowrap }
td[style$="left"] { overflow-wrap: anywhere; min-width: 6em }
pre { background: #f5f6f7; padding: .6em 1em; white-space: pre-wrap }
figure { margin: 1.2em 0 0 }
img { max-width: 100% }
footer, figcaption { color: #5f6368; font-size: .85em }
footer { margin-top: 2em }
@page { margin: 16mm }
@media print {
  body { font-size: 10pt; max-width: none; margin: 0; padding: 0 }
  table { display: table; font-size: 9pt }
  th, td { padding: .2em .45em }
  h4 { break-after: avoid }
  tr, pre, figure { break-inside: avoid }
  img { max-height: 230mm }
  footer { margin-top: .5em; break-before: avoid }
}
</style>
</head>
<body>
<header>{{ opening | safe }}</header>
<main>
{{ body | safe }}
<figure>
<img alt="Residual plots, the spread along each driver, and the coefficients' intervals"
     src="data:image/png;base64,{{ picture }}">
<figcaption>{{ caption }}</figcaption>
</figure>
</main>
<footer>Made with hetnb {{ version }}. Its default test is an assembly of known parts, not a
published test.</footer>
</body>
</html>
"""


def html_page(
    title: str, opening: Sequence[Block], body: Sequence[Block], figure: Picture
) -> str:
    """A whole page. `to_html` has escaped the blocks, and the template escapes the rest."""
    figure.set_dpi(130)
    return (
        Environment(autoescape=True)
        .from_string(_PAGE)
        .render(
            title=printable(title),
            opening=to_html(opening),
            body=to_html(body),
            picture=base64.b64encode(figure._repr_png_()).decode(),
            caption=printable(str(figure.get_label())),
            version=version("hetnb"),
        )
    )
