"""Modules:

- `hetnb.adapters.tables`: The table behind a foreign fit: the user's own, as far as it still agrees with the result.
- `hetnb.base.arguments`: One check for each kind of argument, so that every method refuses in the same words.
- `hetnb.base.display`: One description of a result, drawn as text in a terminal and as HTML in a notebook.
- `hetnb.base.errors`: The one error and the one warning that hetnb raises.
- `hetnb.base.lanes`: Thirty-two counters that a Numba kernel holds in vector registers and changes all at once.
- `hetnb.base.look`: One palette, one kind of panel, and a line on each saying how to read it.
- `hetnb.base.progress`: A bar that appears once a run has lasted long enough to wonder about.
- `hetnb.course.clicker`: Commit to an answer, and then read why it is right or tempting.
- `hetnb.course.draws`: Random numbers that depend on a student's ID and the term, and on nothing else.
- `hetnb.course.exam.problem`: What a question is made of, and where its numbers come from.
- `hetnb.course.exercises`: Mark an answer as right, or name which of the usual slips it is.
- `hetnb.course.gradebook`: The marks as one CSV file that both Canvas and Moodle import.
- `hetnb.course.key_drivers`: A bottling line: which setting makes the fill vary?
- `hetnb.course.key_harm`: Professors' salaries: see it, and why it matters.
- `hetnb.course.key_look_alikes`: Four crops: a wrong mean, one observation, clusters, and one real fan.
- `hetnb.course.key_outliers`: Invoices: outlier, or variance?
- `hetnb.course.labs`: hn.lab for the student, and hn.answer_key for the instructor.
- `hetnb.course.planted`: Simulated tables that show what was planted in them.
- `hetnb.course.printed`: Answers from what a lab printed, where there is no record: version 1, and exported pages.
- `hetnb.course.record`: What a lab leaves in its outputs, so that a saved notebook can be marked without running it.
- `hetnb.course.rmarkdown`: A lab for a class that works in R: its R Markdown, and each student's table and key.
- `hetnb.course.written`: A student's written answers: whatever stands between a prompt and the lab's next cell.
- `hetnb.data.trade`: Four tables of imports into the European Union, fetched on request.
- `hetnb.formula.arguments`: The arguments of a formula's functions.
- `hetnb.formula.syntax`: From the text of an R formula to a tree, without running any of it.
- `hetnb.io.cells`: Decimal commas, thousands marks, units and missing values.
- `hetnb.io.delimited`: Tables in text files.
- `hetnb.io.frames`: From any library's table, a dictionary or an array to one private DataFrame.
- `hetnb.io.layout`: Find the table on a page of text or a sheet, among titles, units, totals and notes.
- `hetnb.io.r_files`: R's .rds and .RData files.
- `hetnb.io.read`: One reader for text, Excel, R, Stata, SPSS and Parquet files, as people save them.
- `hetnb.io.separators`: What separates the columns of a text file: a character, or their alignment.
- `hetnb.io.sources`: The reader's options and limits, and the way from any source to a stream of bytes.
- `hetnb.io.text_columns`: Numbers with a stray word among them, and levels that only look different.
- `hetnb.report.dependence`: Dependence that nobody declared: the signs of it, and the declaration that would allow for it.
- `hetnb.report.errors`: Classical standard errors beside robust ones, and whether any conclusion changes.
- `hetnb.report.plausible`: Which columns of a table are plainly time, and which might be clusters.
- `hetnb.report.wording`: The report's sections, in the order of a reader's questions. Each opens with its answer.
- `hetnb.studies.power_plot`: `power_plot`: curves against the number of rows, or a board of methods and scenarios.
- `hetnb.studies.trials`: Draw one sample, show it to every method, and mark their answers against the truth.
- `hetnb.widgets.background`: Slow work runs on threads, and is dropped as soon as it is out of date.
- `hetnb.widgets.chooser`: The data and the model: a menu of tables, an upload, a formula, weights, clusters and time.
- `hetnb.widgets.controls`: Sliders, menus and boxes that hold a method's arguments exactly.
- `hetnb.widgets.explore`: `explore`: every panel, in the order of the four questions, on your model or on chosen data.
- `hetnb.widgets.form_panel`: The skedastic form, live: its parameters, the band that they draw, and the likelihood.
- `hetnb.widgets.form_sliders`: One slider a parameter, each with a step at the estimate.
- `hetnb.widgets.harm_panel`: `explore_harm`: turn up the variance, and watch which intervals keep their coverage.
- `hetnb.widgets.lineup_panel`: `explore_lineup`: can you pick the real residual plot from among nineteen made by chance?
- `hetnb.widgets.messages`: A method's words as the page shows them.
- `hetnb.widgets.page`: The one widget that shows a panel or the workbench, and what those two have in common.
- `hetnb.widgets.panel`: Controls, the answer, a picture, the numbers, and the call that reproduces them.
- `hetnb.widgets.panes`: Keep what stands still, and draw only what moves.
- `hetnb.widgets.remedies_panel`: Choose a remedy, and see the residuals, standard errors, intervals and retest before and after.
- `hetnb.widgets.scan_panel`: `explore_scan`: tune K, ρ, Nₛ and both α's, and watch the inclusion rates respond.
- `hetnb.widgets.search_panel`: The forward search, live: step through it, and brush the observations that join.
- `hetnb.widgets.server`: The server of `hetnb explore`: Voila, on one page that holds the workbench.
- `hetnb.widgets.takeaway`: What a reader can take away: a table, the report, a script and a notebook.
- `hetnb.widgets.tests_panel`: `explore_tests`: choose a test, its suspects and the level, and see what the test sees.
- `hetnb.widgets.vector`: A Matplotlib plot as HTML and SVG, which fits any box, is sharp, and follows the theme."""

import lazy_loader as _lazy

# nbdev-export rewrites the docstring above, with a list of internals. This is the one for help().
__doc__ = """Learn, diagnose and fix non-constant variance in regression.

The public names are those listed in ``__init__.pyi``. Each is imported on first use.
Sub-packages are internal and may change.
"""
_public, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
_IN_R = {
    "lm": "ols or wls",
    "bptest": "breusch_pagan",
    "ncvTest": "cook_weisberg",
    "gqtest": "goldfeld_quandt",
    "gls": "fgls",
    "boxcox": "box_cox",
    "anova": "compare_fits",
}


def __getattr__(name: str) -> object:
    if name in _IN_R:
        raise AttributeError(f"{name} is R's name. In hetnb it is {_IN_R[name]}.")
    return _public(name)
