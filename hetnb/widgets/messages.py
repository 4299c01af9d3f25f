"""A method's words as the page shows them.

Methods speak to someone at a Python prompt. On the page there is no prompt, so an argument is
named as its control is, a function as its panel, and an attribute as its download.
"""

import re
from collections.abc import Sequence
from html import escape

import pandas as pd

from hetnb.base.arguments import Ints
from hetnb.base.display import Block, Code, Heading, in_words, printable, to_html
from hetnb.base.errors import InputError
from hetnb.detect._registry import listed_tests
from hetnb.regression._model import Model
from hetnb.report.wording import row_name
from hetnb.widgets.takeaway import counted_from_0

PLACES = {
    "diagnose": "the Diagnosis panel",
    "identify": "the default test",
    "subset_scan": "the subset scan",
    "information_ratio": "the information ratio",
    "remedies": "comparing remedies",
    "box_cox": "the Remedies panel",
    "fgls": "fitting a skedastic form",
    "forward_search": "the forward search",
    "bell_mccaffrey": "the robust table of the Diagnosis panel",
    "ols": "least squares",
    "wls": "weighted least squares",
}
ARGUMENTS = {
    "form": "the form {}",
    "method": "the method {}",
    "rule": "the rule {}",
    "estimator": "the estimator {}",
    "adjust": "the adjustment {}",
    "ddf": "the degrees of freedom {}",
    "errors": "{} errors",
    "n_boot": "{} resamples",
    "cluster": "clusters by {}",
    "time": "time by {}",
    "rho": "ρ = {}",
}
NAMES = {
    "n_boot": "the number of resamples",
    "n_splits": "Nₛ",
    "step_length": "step length",
    "init": "starting step",
    "rho": "ρ",
    "rng": "seed",
}
PHRASES = {
    r"; see \.records": "; the Records download lists them",
    r"(?<= )\.(table|auxiliary) has all": "the Table download has all",
    r"(?<= )\.coef and \.se have them all": "the Table download has all",
    r" \(\.flagged\)|, or \.simulate_envelopes\(\)|: \.retest\(z\)": "",
    r"(?<= )\.plot\(\) and \.random_starts\(\)": "the Table download",
    r"\bfit\.summary\(\)": "hn.diagnose",
    r"\bPass (\S+) to hn\.fgls": r"Choose \1",
    r" on the unweighted fit needs": " needs",
    r", or call hn\.fgls": "",
    r"\b(\w+)=(\S.*?) \(--\1[ =].*?\)(?=[.,;]|$| )": r"\2 in the “\1” box",
}
_QUOTED = r"""'[^']*'|"[^"]*\""""
_TOKENS = re.compile(
    rf"(?P<text>(?<!\w)(?:{_QUOTED}))"
    r"|(?<![\w.])hn\.(?P<function>\w+)(?:\((?P<arguments>[^()]*)\))?"
    rf"|(?<![\w.])(?P<argument>[A-Za-z_]+)=(?P<value>{_QUOTED}|\[[^\]]*\]|[\w.]*\w)?"
    rf"|(?<![\w.])(?P<name>{'|'.join(NAMES)})(?!\w|\.\w)"
    r"|(?P<rows>\brows? \d+(?:, \d+)*(?: and [\d,]+ more)?\b(?! \(|, \d| and \d))"
)


def name_of_test(name: str) -> str:
    """'Breusch-Pagan', for the function `breusch_pagan`."""
    words = name.removesuffix("_test").replace("_", "-").title()
    return {"Bamset": "BAMSET", "Harrison-Mccabe": "Harrison-McCabe"}.get(words, words)


def _place(function: str, arguments: str | None) -> str:
    options = re.findall(r"(\w+)=(\w+)", arguments or "")
    variant = "".join(f" ({name}: {_plain(value)})" for name, value in options)
    if function in listed_tests():
        return f"the {name_of_test(function)} test{variant}"
    return PLACES.get(function, f"Python's hn.{function}")


def _plain(value: object) -> str:
    return {"True": "yes", "False": "no"}.get(str(value), str(value))


def name_of_options(options: dict[str, object]) -> str:
    """A test's options, as its menu of variants shows them."""
    shown = (f"{'resamples' if k == 'n_boot' else k}: {_plain(v)}" for k, v in options.items())
    return printable(", ".join(shown)) or "the usual"


def reword(text: str, table: pd.DataFrame | None = None) -> str:
    """The text without Python. What is in quotes, and the table's column names, are left alone."""

    def words(found: re.Match[str]) -> str:
        name, value, before = found["argument"], found["value"], text[: found.start()]
        if found["rows"]:
            counted = table is not None and counted_from_0(table)
            inside = before.count("(") > before.count(")")
            note = ", counting from 0" if inside else " (counting from 0)"
            return found[0] + note * counted
        if found["text"] or table is not None and (name or found["name"]) in table.columns:
            return found[0]
        if found["function"]:
            new = _place(found["function"], found["arguments"])
        elif name and value:
            new = ARGUMENTS.get(name, f"{name} = {{}}").format(_plain(value))
        else:
            new = NAMES.get(name or found["name"], name)
        opens = (not before or before.endswith(". ")) and new[0].isascii()
        return new[0].upper() + new[1:] if opens else new

    for pattern, new in PHRASES.items():
        text = re.sub(pattern, new, text)
    return _TOKENS.sub(words, text)


def name_observations(model: Model, positions: Ints, most: int = 12) -> str:
    """'row 49 (state AK)', as the report says it. A long list is cut."""
    names = [row_name(model, int(position)) for position in positions[:most]]
    if len(names) > 1 and names[0].startswith("row "):
        names = [name.removeprefix("row ") for name in names]
        bare = [name.removesuffix(" (counting from 0)") for name in names]
        rest = [f"{len(positions) - most:,} more"] * (len(positions) > most)
        note = " (counting from 0)" * (bare != names)
        return f"rows {in_words(bare + rest, most + 1)}{note}"
    return in_words(names + ["others"] * (len(positions) > most), most + 1)


def explain(error: Exception) -> str:
    """A refusal in its own words, and anything else by name."""
    if isinstance(error, InputError):
        return str(error)
    return f"This failed unexpectedly, with {type(error).__name__}: {error}"


def safe(text: object) -> str:
    return escape(printable(str(text)))


def _block(block: Block, table: pd.DataFrame | None) -> str:
    if isinstance(block, Heading):
        return f"<h3>{safe(block.text)}</h3>"
    if isinstance(block, str):
        kind = ' class="hn-warning"' * block.startswith("Warning: ")
        return f"<p{kind}>{safe(reword(block, table))}</p>"
    kind = "hn-lines" if isinstance(block, Code) else "hn-table"
    return f'<div class="{kind}" tabindex="0">{to_html([block])}</div>'


def sections(blocks: Sequence[Block], table: pd.DataFrame | None = None) -> str:
    """Blocks as HTML. A heading opens a section, and a table that comes first has its own."""
    html = ""
    for i, block in enumerate(blocks):
        after_table = i == 1 and isinstance(blocks[0], pd.DataFrame)
        opens = i > 0 and (isinstance(block, Heading) or after_table)
        html += "</section><section>" * opens + _block(block, table)
    return html and f"<section>{html}</section>"
