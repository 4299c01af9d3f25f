"""The command line: diagnose a file, open the notebooks or the workbench, set and mark a lab.

Warnings are not printed as they arise, since the report lists them at its foot.
"""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import hetnb as hn
from hetnb import launch
from hetnb.base.display import printable, to_text
from hetnb.base.errors import HetnbWarning, InputError, listing
from hetnb.io.sources import OPTIONS

if TYPE_CHECKING:
    import pandas as pd


def add_data_arguments(command: argparse.ArgumentParser, file: str = "file") -> None:
    """The options of `hn.read`, as flags."""
    group = command.add_argument_group(f"reading the {file} (each is guessed unless given)")
    for option in OPTIONS:
        action = "append" if option.repeats else "store"
        group.add_argument(
            f"--{option.name}", type=option.type, action=action, help=option.help
        )


def data_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those of the flags above that were given."""
    return {o.name: value for o in OPTIONS if (value := getattr(args, o.name)) is not None}


def load(
    args: argparse.Namespace, *, need_formula: bool = True
) -> "tuple[pd.DataFrame, str, str]":
    """The table, the formula, and the Python that loads it. A file wins over a bundled name."""
    from hetnb.data.catalogue import BUNDLED
    from hetnb.data.trade import TRADE

    options = data_options(args)
    if args.file in {*BUNDLED, *TRADE} and not Path(args.file).is_file():
        if options:
            raise InputError(
                f"--{next(iter(options))} is for files, and {args.file} is a data set."
            )
        formula = args.formula or hn.datasets.describe()["formula"][args.file]
        return hn.datasets.load(args.file), formula, f"hn.datasets.load({args.file!r})"
    spelt = "".join(f", {name}={value!r}" for name, value in options.items())
    data = hn.read(args.file, **options)
    if args.formula is None and need_formula:
        columns = listing(data.columns, 20)
        raise InputError(
            f'Give a formula after the file, like "y ~ x1 + x2". It has {columns}.'
        )
    return data, args.formula, f"hn.read({args.file!r}{spelt})"


def _add_model_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("--weights", help="a column, or an expression, of inverse variances")
    command.add_argument(
        "--cluster",
        action="append",
        metavar="COLUMN",
        help="the column of clusters; twice for two-way clusters",
    )
    command.add_argument(
        "--time", metavar="COLUMN", help="the column of times; with --cluster, a panel"
    )


def _add_diagnose(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file",
        metavar="FILE",
        help="a table, - for standard input, or a bundled data set such as gala",
    )
    command.add_argument(
        "formula", metavar="FORMULA", nargs="?", help='as in R, in quotes: "y ~ x1 + x2"'
    )
    command.add_argument(
        "--html", metavar="OUT", help="also save the report, with figures, as one file"
    )
    command.add_argument(
        "--json", action="store_true", help="print one JSON object in place of the text"
    )
    command.add_argument(
        "--level", type=float, default=0.05, help="the significance level (0.05)"
    )
    _add_model_arguments(command)
    command.add_argument(
        "--z", help='the covariates to test, such as "~ x1 + x3"; by default the model\'s'
    )
    command.add_argument(
        "--method", default="broad", help="the test: broad (the default), standard or adaptive"
    )
    add_data_arguments(command)
    command.set_defaults(run=_diagnose)


def _diagnose(args: argparse.Namespace) -> None:
    data, formula, loading = load(args)
    if args.html and os.path.realpath(args.html) == os.path.realpath(args.file):
        raise InputError("--html names the data file itself. Choose another name.")
    cluster = args.cluster[0] if args.cluster and len(args.cluster) == 1 else args.cluster
    report = hn.diagnose(
        formula,
        data,
        z=args.z,
        weights=args.weights or None,
        cluster=cluster,
        time=args.time,
        level=args.level,
        method=args.method,
    )
    setup = f"import hetnb as hn\ndata = {loading}\n{report._setup}"
    report = replace(
        report, _setup=setup, warnings=(*data.attrs.get("notes", ()), *report.warnings)
    )
    if args.html:
        report.save(args.html)
    print(json.dumps(report.to_dict(), allow_nan=False) if args.json else report)


def _add_server_arguments(command: argparse.ArgumentParser) -> None:
    command.add_argument("--port", type=int, help="the port to listen on")
    command.add_argument("--no-browser", action="store_true", help="only print the address")


def _add_lab(command: argparse.ArgumentParser) -> None:
    where = "where to put the notebooks (hetnb-notebooks); nothing there is overwritten"
    command.add_argument(
        "folder", metavar="FOLDER", nargs="?", default="hetnb-notebooks", help=where
    )
    command.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    _add_server_arguments(command)
    command.set_defaults(run=_lab)


def _lab(args: argparse.Namespace) -> None:
    if not args.copy_only:
        launch.require("jupyterlab")
    folder = Path(args.folder).expanduser().resolve()
    copied, kept = launch.copy_notebooks(folder)
    print(f"Copied {copied} files to {folder}, and left {kept} as they were.", flush=True)
    if not args.copy_only:
        launch.open_lab(folder, port=args.port, browser=not args.no_browser)


def _add_explore(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file", metavar="FILE", nargs="?", help="a table or a bundled data set"
    )
    command.add_argument("formula", metavar="FORMULA", nargs="?", help="as in R, in quotes")
    _add_model_arguments(command)
    _add_server_arguments(command)
    add_data_arguments(command)
    command.set_defaults(run=_explore)


def _explore(args: argparse.Namespace) -> None:
    """Fit first, so that a slip in the formula is reported in the terminal."""
    from hetnb.data.catalogue import BUNDLED
    from hetnb.widgets.chooser import GIVEN, Loaded, Start

    start, clusters = None, args.cluster or []
    chosen = {
        "weights": args.weights,
        **dict(zip(("cluster", "cluster2"), clusters)),
        "time": args.time,
    }
    if args.file:
        is_file = Path(args.file).expanduser().is_file()
        if is_file:  # so that copied code runs in any folder
            args.file = str(Path(args.file).expanduser().absolute())
        data, formula, loading = load(args, need_formula=False)
        declared = {"weights": args.weights or None, "cluster": args.cluster, "time": args.time}
        doubts = hn.ols(formula, data, **declared).warnings if formula else ()
        for message in (*data.attrs.get("notes", ()), *doubts):
            print(f"Warning: {printable(message)}", file=sys.stderr)
        chosen |= {"data": args.file, "formula": formula}
        if is_file or args.file not in BUNDLED:
            name, again = Path(args.file).name, is_file or loading.startswith("hn.datasets")
            start, chosen["data"] = Start(name, Loaded(data, loading * again)), GIVEN
    launch.require("voila")
    launch.open_workbench(start, chosen, port=args.port, browser=not args.no_browser)


def _add_assign(command: argparse.ArgumentParser) -> None:
    command.add_argument("lab", metavar="LAB", type=int, help="the lab's number")
    command.add_argument("--term", help="a seed, such as spring27, that gives each ID new data")
    command.add_argument(
        "--no-feedback", action="store_true", help="record answers without judging them"
    )
    command.add_argument("--source", help="the address from which Colab's pip installs hetnb")
    command.add_argument("--out", type=Path, help="the notebook to write (the lab's own name)")
    command.set_defaults(run=_assign)


def _assign(args: argparse.Namespace) -> None:
    from hetnb.course import handout

    lab = handout.template(args.lab, launch.shipped_notebooks())
    text = handout.assigned(
        lab, term=args.term, feedback=not args.no_feedback, source=args.source
    )
    handout.write_new(out := args.out or Path(lab.name), text)
    print(f"Wrote {out}.")


def _add_mark(command: argparse.ArgumentParser) -> None:
    command.add_argument("lab", metavar="LAB", type=int, help="the lab's number")
    command.add_argument(
        "folder",
        metavar="FOLDER",
        type=Path,
        help="the saved notebooks: a folder or a zip file",
    )
    command.add_argument(
        "--out",
        type=Path,
        default="marks.csv",
        help="the table of marks (marks.csv); the instructor's page goes beside it, as .html",
    )
    command.add_argument(
        "--roster", type=Path, help="a list of IDs, or a gradebook from Canvas or Moodle"
    )
    command.add_argument("--id-column", metavar="COLUMN", help="the roster's column of IDs")
    command.add_argument("--term", help="the term's seed; by default each notebook's own")
    command.add_argument(
        "--carried",
        type=float,
        default=0.5,
        metavar="POINTS",
        help="for the right method on a wrong earlier answer (0.5); a right answer gets 1",
    )
    add_data_arguments(command, "roster")
    command.set_defaults(run=_mark)


def _mark(args: argparse.Namespace) -> None:
    from hetnb.course.mark_command import mark_folder

    column = {"column": args.id_column} if args.id_column else {}
    lines = mark_folder(
        args.lab,
        args.folder.expanduser(),
        args.out.expanduser(),
        launch.shipped_notebooks(),
        roster=args.roster and args.roster.expanduser(),
        roster_options=data_options(args) | column,
        term=args.term,
        carried=args.carried,
    )
    print(*map(printable, lines), sep="\n")


def _add_class_arguments(command: argparse.ArgumentParser, folder: str) -> None:
    command.add_argument(
        "roster", metavar="ROSTER", type=Path, help="a list of IDs, or a gradebook"
    )
    command.add_argument("--id-column", metavar="COLUMN", help="the roster's column of IDs")
    command.add_argument("--term", help="a seed that gives each ID new data")
    command.add_argument("--book", metavar="URL", help="the book's site, to link its chapters")
    command.add_argument("--out", type=Path, default=folder, help=f"a new folder ({folder})")
    add_data_arguments(command, "roster")


def _class_ids(args: argparse.Namespace) -> list[str]:
    from hetnb.course.roster import read_roster

    roster = read_roster(args.roster.expanduser(), column=args.id_column, **data_options(args))
    print(*map(printable, roster.notes), sep="\n")
    return roster.ids


def _add_rmarkdown(command: argparse.ArgumentParser) -> None:
    command.add_argument("lab", metavar="LAB", type=int, help="1, 2 or 3")
    command.add_argument(
        "--no-feedback", action="store_true", help="record answers without judging them"
    )
    _add_class_arguments(command, "r-lab")
    command.set_defaults(run=_rmarkdown)


def _rmarkdown(args: argparse.Namespace) -> None:
    from hetnb.course.material import rmarkdown_files, write_folder

    options = {"term": args.term, "feedback": not args.no_feedback, "book": args.book}
    made = rmarkdown_files(args.lab, _class_ids(args), launch.shipped_notebooks(), **options)
    print(write_folder(args.out.expanduser(), made))


def _add_project(command: argparse.ArgumentParser) -> None:
    _add_class_arguments(command, "project")
    command.set_defaults(run=_project)


def _project(args: argparse.Namespace) -> None:
    from hetnb.course.material import project_files, write_folder

    notebooks = launch.shipped_notebooks()
    made = project_files(_class_ids(args), notebooks, term=args.term, book=args.book)
    print(write_folder(args.out.expanduser(), made))
    if not (args.term or "").strip():
        print("Without a secret --term, students can look up their causes with hn.project_key.")


def _add_exam(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "seed", metavar="SEED", nargs="?", help="a secret phrase; without it, list the bank"
    )
    command.add_argument(
        "--questions", nargs="+", metavar="NAME", help="questions or topics (the whole bank)"
    )
    command.add_argument("--versions", type=int, default=1, help="how many papers (1)")
    command.add_argument("--out", type=Path, default="exam", help="a new folder (exam)")
    command.set_defaults(run=_exam)


def _exam(args: argparse.Namespace) -> None:
    from hetnb.course.exam.paper import catalogue
    from hetnb.course.material import exam_files, write_folder

    if args.seed is not None:
        made = exam_files(args.seed, args.questions, args.versions)
        print(write_folder(args.out.expanduser(), made))
    elif args.questions:
        raise InputError('Give a seed first, as in: hetnb exam "blue kettle" --questions white')
    else:
        print(to_text([catalogue()]))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        quotes = " Put the formula in quotes." * ("unrecognized" in message and "~" in message)
        raise InputError(f"{message}.{quotes} See '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="hetnb",
        description="Learn, diagnose and fix non-constant variance in regression.",
        epilog='Try: hetnb diagnose gala "Species ~ Elevation + Adjacent"',
    )
    parser.add_argument("--version", action="version", version=version("hetnb"))
    parser.set_defaults(run=lambda args: parser.print_help())
    commands = parser.add_subparsers(title="commands")
    _add_diagnose(
        commands.add_parser("diagnose", help="say whether a regression's variance is constant")
    )
    _add_lab(
        commands.add_parser("lab", help="copy the notebooks to a folder and open JupyterLab")
    )
    _add_explore(commands.add_parser("explore", help="open the workbench alone, in a browser"))
    _add_assign(commands.add_parser("assign", help="write a lab to hand out, as you set it"))
    _add_mark(commands.add_parser("mark", help="mark the notebooks that a class handed in"))
    _add_rmarkdown(commands.add_parser("rmarkdown", help="write a lab for a class that uses R"))
    _add_project(
        commands.add_parser("project", help="write each student's project, and its key")
    )
    _add_exam(commands.add_parser("exam", help="write an examination, with worked solutions"))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", HetnbWarning)
            args = _parser().parse_args(argv)
            args.run(args)
            sys.stdout.flush()
    except InputError as error:
        print(f"hetnb: {printable(str(error))}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    return 0
