"""Run the notebooks, build the site from them with Quarto, and check it.

Exits with 1 if a notebook fails, a link, an anchor or a formula is broken, a picture has no alt
text, or a page needs the network.
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path

try:
    from rehearse import ROOT, rehearse_all
    from website.build import build, missing, refuse_unless_replaceable
except ModuleNotFoundError as error:
    sys.exit(f'The site needs {error.name}: run `python -m pip install -e ".[site]"`.')


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "site", nargs="?", type=Path, default=ROOT / "_site", help="by default _site"
    )
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="PATTERN",
        help="only pages whose path matches",
    )
    outputs = parser.add_mutually_exclusive_group()
    outputs.add_argument(
        "--saved", action="store_true", help="run nothing: saved outputs, and still sliders"
    )
    outputs.add_argument(
        "--executed",
        type=Path,
        metavar="FOLDER",
        help="run nothing: what `rehearse.py --into` wrote",
    )
    options = parser.parse_args()
    site, executed, failed = options.site.resolve(), options.executed, []
    if executed and not executed.is_dir():
        parser.error(f"{executed} is not a folder")
    if line := missing():
        sys.exit(line)
    refuse_unless_replaceable(site)
    with tempfile.TemporaryDirectory() as temporary:
        if not (executed or options.saved):
            executed, os.environ["HETNB_FRAMES"] = Path(temporary, "nbs"), "1"
            shutil.copytree(ROOT / "nbs", executed, ignore=shutil.ignore_patterns(".*", "_*"))
            _, failed = rehearse_all(executed, options.only, quick=False)
        problems = [f"{path}: did not run" for path in failed]
        problems += build(ROOT, site, executed, options.only)
    print(f"Wrote {len(list(site.rglob('*.html')))} pages. Open {site / 'index.html'}")
    if problems:
        sys.exit("\n  ".join([f"Problems ({len(problems)}):", *problems]))


if __name__ == "__main__":
    main()
