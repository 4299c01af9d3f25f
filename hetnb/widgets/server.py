"""The server of `hetnb explore`: Voila, on one page that holds the workbench.

Each visit gets a kernel, which runs in the server's private folder. Voila is adjusted so
that it opens the address with its token, ends a kernel when its page goes, and loads nothing
remote.
"""

import html
import webbrowser
from pathlib import Path
from threading import Thread
from typing import Any

from traitlets.config import Config
from voila.app import Voila

ABANDONED = 600  # seconds after which a kernel whose page crashed is ended


def set_xsrf_cookie(request: Any, **_: Any) -> None:
    """The page sends this cookie back with its request to end the kernel, or that is refused."""
    request.xsrf_token  # noqa: B018 (reading it sets it)


class WorkbenchServer(Voila):  # type: ignore[misc]
    def setup_template_dirs(self) -> None:
        super().setup_template_dirs()
        self.template_paths.insert(0, str(Path(__file__).with_name("template")))

    def launch_browser(self) -> None:
        """Go through a private file, as Jupyter does: other users can read a command line."""
        address = html.escape(self.display_url)
        door = Path(self.connection_dir, "open.html")
        door.write_text(
            f'<!doctype html><meta http-equiv="refresh" content="0;url={address}">'
            f'<title>hetnb</title><a href="{address}">Open the workbench</a>'
        )
        Thread(target=webbrowser.open, args=[door.as_uri(), 2], daemon=True).start()


if __name__ == "__main__":
    config = Config()
    config.Voila.ip, config.Voila.auto_token = "127.0.0.1", True
    config.VoilaConfiguration.prelaunch_hook = set_xsrf_cookie
    config.MappingKernelManager.cull_idle_timeout = ABANDONED
    config.MappingKernelManager.cull_interval = ABANDONED // 10
    WorkbenchServer.launch_instance(config=config)
