"""Work the labs on a real JupyterHub, as two users who cannot write to the install.

conda env create -p /opt/hub -f environment.yml
conda install -p /opt/hub -c conda-forge jupyterhub
python tools/hub.py /opt/hub [LAB ...]

It needs Linux, root and Chromium. The hub lives in a temporary folder and listens on
127.0.0.1. Each user's server runs under a user number of its own, and no account is made. The
users share the labs between them: each runs all its cells, clicks a
question, saves and downloads. Then `hetnb mark` must give every point.
"""

import csv
import os
import re
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import course
import nbformat

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from browser import PATIENCE, chromium, free_port  # noqa: E402
from student import Student  # noqa: E402

USERS = {"user1": 61001, "user2": 61002}
CONFIG = """
import os
from jupyterhub.spawner import SimpleLocalProcessSpawner

class AsUser(SimpleLocalProcessSpawner):
    def make_preexec_fn(self, name):
        def become():
            os.chdir(self.home_dir)
            os.setgroups([])
            os.setgid({users}[name])
            os.setuid({users}[name])
        return become

c.JupyterHub.spawner_class = AsUser
c.AsUser.home_dir_template = "{folder}/home/{{username}}"
c.Spawner.environment = {{"LOKY_MAX_CPU_COUNT": "2", "OMP_NUM_THREADS": "1"}}
c.Spawner.args = ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
c.Spawner.http_timeout = {patience}
c.JupyterHub.authenticator_class = "shared-password"
c.SharedPasswordAuthenticator.user_password = "{password}"
c.Authenticator.allowed_users = set({users})
c.JupyterHub.bind_url = "http://127.0.0.1:{ports[0]}"
c.JupyterHub.hub_bind_url = "http://127.0.0.1:{ports[1]}"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{ports[2]}"
"""


def solved(source: Path, user: str) -> nbformat.NotebookNode:
    """The students' version, with this ID and the instructor's solutions typed in."""
    nb, solutions = course.for_students(source), nbformat.read(source, 4).cells
    code = {cell.id: cell.source for cell in solutions if cell.cell_type == "code"}
    for cell in nb.cells:
        cell.source = code.get(cell.id, cell.source).replace('"demo"', f'"{user}"')
    return nb


def make_home(folder: Path, user: str, labs: list[Path], env: dict[str, str]) -> None:
    home, number = folder / "home" / user, USERS[user]
    home.mkdir(parents=True)
    os.chown(home, number, number)
    home.chmod(0o700)
    own: dict[str, Any] = {"user": number, "group": number, "extra_groups": [], "cwd": home}
    subprocess.run(["hetnb", "lab", ".", "--copy-only"], env=env, check=True, **own)
    writable = subprocess.check_output(["find", env["CONDA_PREFIX"], "-writable"], **own)
    assert not writable, f"{user} can write to the install: {writable[:200]!r}"
    for source in labs:
        nbformat.write(solved(source, user), home / "course" / source.name)


@contextmanager
def hub(folder: Path, password: str, env: dict[str, str]) -> Iterator[str]:
    """A running hub, and its address."""
    ports = [free_port() for _ in range(3)]
    config, log = folder / "jupyterhub_config.py", folder / "hub.log"
    config.touch(0o600)
    config.write_text(
        CONFIG.format(
            users=USERS, folder=folder, password=password, ports=ports, patience=PATIENCE
        )
    )
    with (
        log.open("w") as output,
        subprocess.Popen(
            ["jupyterhub"], cwd=folder, env=env, stdout=output, stderr=output
        ) as process,
    ):
        try:
            while "JupyterHub is now running" not in log.read_text():
                assert process.poll() is None, "The hub stopped."
                time.sleep(0.2)
            yield f"http://127.0.0.1:{ports[0]}"
        except Exception:
            print(log.read_text()[-3000:], file=sys.stderr)
            raise
        finally:
            process.terminate()


def log_in(browser: Any, address: str, user: str, password: str) -> Student:
    student = Student(page := browser.new_page(viewport={"width": 1200, "height": 900}))
    page.set_default_timeout(5000 * PATIENCE)  # a first scan compiles
    page.goto(f"{address}/hub/login")
    page.fill("#username_input", user)
    page.fill("#password_input", password)
    page.click("#login_submit")
    page.wait_for_url(f"**/user/{user}/lab*")
    return student


def work(student: Student, address: str, lab: Path, hand_in: Path) -> None:
    """Do one lab. It must show no error, and draw every widget."""
    student.page.goto(f"{address}/lab/tree/course/{lab.name}?reset")
    student.idle()
    student.run_all()
    student.click(f"{lab.name[3]}.1", "A")
    student.save()
    cells = student.download(hand_in)["cells"]
    assert not any("ename" in output for cell in cells for output in cell.get("outputs", []))
    assert not student.page.get_by_text(
        re.compile("^(Error displaying|Loading) widget")
    ).count()
    student.menu("Kernel", "Shut Down Kernel")
    print(f"{hand_in.stem} handed in {lab.name}.", flush=True)


def mark(lab: Path, folder: Path, env: dict[str, str]) -> None:
    number, out = lab.name[3], folder / f"{lab.stem}.csv"
    command = ["hetnb", "mark", number, folder / "in" / lab.stem, "--out", out]
    subprocess.run(command, env=env, check=True, stdout=subprocess.DEVNULL)
    rows = list(csv.DictReader(out.read_text(encoding="utf-8-sig").splitlines()))
    assert rows, f"Nobody's lab {number} was marked."
    for row in rows:
        points = [value for name, value in row.items() if re.fullmatch(r"\d[a-z]", name)]
        assert set(points) == {"1"} and not row["Problems"], row
        print(f"Lab {number}, {row['Student']}: {len(points)} of {len(points)} points.")


def main(install: str = "", *numbers: str) -> None:
    if not install:
        sys.exit(__doc__)
    if sys.platform != "linux" or os.geteuid():
        sys.exit("Run this as root on Linux, since it starts servers as two other users.")
    labs = [path for path in course.sources() if not numbers or path.name[3] in numbers]
    shares = {user: labs[i::2] or labs for i, user in enumerate(USERS)}
    with tempfile.TemporaryDirectory() as temporary:
        (folder := Path(temporary)).chmod(0o755)
        prefix, password = str(Path(install).resolve()), secrets.token_hex(16)
        env = {"PATH": f"{prefix}/bin:/usr/bin:/bin", "CONDA_PREFIX": prefix}
        for user, share in shares.items():
            make_home(folder, user, share, env)
        with hub(folder, password, env) as address, chromium() as browser:
            for user in USERS:  # the first user's server stays up
                student = log_in(browser, address, user, password)
                for lab in shares[user]:
                    hand_in = folder / "in" / lab.stem / f"{user}.ipynb"
                    work(student, f"{address}/user/{user}", lab, hand_in)
                student.page.close()
                kept = len(list((folder / "home" / user).rglob("*.nbi")))
                print(
                    f"{user} is done, with {kept} compiled functions kept at home.", flush=True
                )
        for lab in labs:
            mark(lab, folder, env)


if __name__ == "__main__":
    main(*sys.argv[1:])
