"""Build the site from the notebooks' saved outputs, and check it.

python tools/build_site.py [FOLDER]    by default _site; open its index.html

Needs the `site` extra, and Node.js with npm. The first run fetches KaTeX and reveal.js.
Exits with 1 if a link, an anchor or a formula is broken, or a page needs the network.
"""

import sys
from pathlib import Path

from website.build import build

ROOT = Path(__file__).resolve().parent.parent


def main(*arguments: str) -> None:
    if len(arguments) > 1 or any(argument.startswith("-") for argument in arguments):
        sys.exit(__doc__)
    site = Path(arguments[0]).resolve() if arguments else ROOT / "_site"
    problems = build(ROOT, site)
    print(f"Wrote {len(list(site.rglob('*.html')))} pages. Open {site / 'index.html'}")
    if problems:
        sys.exit("\n  ".join([f"Problems ({len(problems)}):", *problems]))


if __name__ == "__main__":
    main(*sys.argv[1:])
