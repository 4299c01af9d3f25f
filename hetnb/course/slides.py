"""A chapter's slider, on a lecture's slide.

The slide runs the chapter's own cells, so that the class sees what it will find in the reading.
"""

import io
import json
import re
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from hetnb.base.errors import InputError, collecting
from hetnb.widgets.slider import LiveFigure, slider


def chapter_slider(chapter: str, **start: object) -> LiveFigure:
    """Run a chapter as far as its first `hn.slider`, and return that.

    The path is as in a link. `start` says where the sliders stand at first, so that the picture
    need not answer a question before the class has.
    """
    if not Path(chapter).is_file():
        raise InputError(
            f"This slide needs the chapter {chapter!r}. Open the lecture in the folder that "
            "`hetnb lab` makes, where the chapters lie around it."
        )
    made: list[LiveFigure] = []

    def keep(draw: Callable[..., object], **options: Any) -> None:
        made.append(slider(partial(draw, **start), **options))

    cells = json.loads(Path(chapter).read_text(encoding="utf-8"))["cells"]
    names: dict[str, Any] = {"_keep": keep}
    for code in ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"):
        if module := re.match(r"#\| default_exp (\S+)", code):
            names |= vars(import_module(f"hetnb.{module[1]}"))
        elif not code.startswith("#| export"):
            with collecting(quiet=True), redirect_stdout(io.StringIO()):
                exec(re.sub(r"(?m)^hn\.slider\(", "_keep(", code), names)  # noqa: S102
        if made:
            return made[0]
    raise InputError(f"The chapter {chapter!r} has no slider.")
