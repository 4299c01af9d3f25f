"""Copy the notebooks, and start JupyterLab or the workbench.

Both servers listen on this computer only, and ask for the token in the address that they print.
"""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from hetnb.base.errors import InputError


def shipped_notebooks() -> Path:
    """The notebooks: inside an installed package, or beside it in a checkout."""
    package = Path(str(files("hetnb")))
    return package / "nbs" if (package / "nbs").is_dir() else package.parent / "nbs"


def copy_notebooks(folder: Path) -> tuple[int, int]:
    """Copy what is missing into a folder. Returns how many files were copied, and how many kept."""
    source, copied, kept = shipped_notebooks(), 0, 0
    for path in sorted(source.rglob("*")):
        inside = path.relative_to(source)
        if path.is_dir() or any(part.startswith((".", "_")) for part in inside.parts):
            continue
        target = folder / inside
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists() or target.is_symlink():
                kept += 1
                continue
            with path.open("rb") as original, target.open("xb") as copy:
                shutil.copyfileobj(original, copy)
            copied += 1
        except OSError as error:
            raise InputError(f"Cannot write {str(target)!r}: {error.strerror}.") from None
    return copied, kept


def require(module: str) -> None:
    """Refuse if one of the servers is not installed."""
    if find_spec(module) is None:
        raise InputError(
            f"This needs {module}, from the 'lab' extra. In the checkout: pip install \".[lab]\""
        )


@contextmanager
def _large_uploads() -> Iterator[dict[str, str]]:
    """An environment in which either server takes 200 MB; Jupyter silently drops over 10 MB."""
    setting = {"tornado_settings": {"websocket_max_message_size": 200 * 2**20}}
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, app in {"voila": "Voila", "jupyter_server_config": "ServerApp"}.items():
            Path(folder, f"{name}.json").write_text(json.dumps({app: setting}))
        paths = filter(None, [os.environ.get("JUPYTER_CONFIG_PATH"), folder])
        yield os.environ | {"JUPYTER_CONFIG_PATH": os.pathsep.join(paths)}


def _serve(module: str, arguments: list[str], port: int | None, browser: bool) -> None:
    """Run a server until it ends, or until we are told to stop."""
    options = [f"--port={port}"] * (port is not None) + ["--no-browser"] * (not browser)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    command = [sys.executable, "-m", module, *arguments, *options]
    with _large_uploads() as env, subprocess.Popen(command, env=env) as server:
        try:
            if server.wait():
                raise InputError("The server stopped with an error; its reason is above.")
        except KeyboardInterrupt:
            server.terminate()


def open_lab(folder: Path, *, port: int | None = None, browser: bool = True) -> None:
    """Start JupyterLab in a folder, on the tour."""
    tour = [
        "--ip=127.0.0.1",
        f"--ServerApp.root_dir={folder}",
        "--LabApp.default_url=/lab/tree/index.ipynb",
    ]
    as_root = ["--allow-root"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    _serve("jupyterlab", tour + as_root, port, browser)


_CELL = """\
import os, pickle
from pathlib import Path

from hetnb.widgets.explore import served

served(*pickle.loads(Path("start.pickle").read_bytes()), os.environ["QUERY_STRING"]).widget"""


def open_workbench(
    start: object, chosen: dict[str, object], *, port: int | None = None, browser: bool = True
) -> None:
    """Serve the workbench alone, on the file `start` if there is one, with a model as `chosen`.

    Both travel in a private temporary folder, so none of the user's text becomes code. Uploads
    are kept there too, so that a reload finds them, until the server stops.
    """
    from hetnb.widgets.takeaway import notebook

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as temporary:
        folder = Path(temporary)
        (folder / "start.pickle").write_bytes(pickle.dumps((start, chosen, folder)))
        page = folder / "workbench.ipynb"
        page.write_text(notebook([("code", _CELL)]), encoding="utf-8")
        _serve("hetnb.widgets.server", [str(page)], port, browser)
