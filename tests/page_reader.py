"""What a reader does on the page, as the messages that the page sends."""

import html
import re
import threading

import hetnb as hn

PYTHON = r"\bhn\.|(?<!\S)\(?\.[a-z_]{2,}|\b[a-z_]+=|n_boot|n_splits"  # cannot be typed there


def send(live, *buffers, **event):
    live._receive({"id": "1", "events": [event]}, buffers)
    return live


def move(live, name, value):
    """Change a control of the panel that is showing, to a value as it is shown."""
    return send(live, panel=live._state()["answer"]["panel"], name=name, value=value)


def choose(bench, **values):
    """Change the data or the model, and wait for the panel."""
    for name, value in values.items():
        send(bench, panel="head", name=name, value=value)._settle()
    return bench.panel


def upload(bench, name, content):
    send(bench, memoryview(content), panel="head", name="upload", value=name, buffer=0)
    return bench.panel


def drag(panel, plot, start, end):
    """Drag between two points, given in the plot's units."""
    ax = panel._panes[plot].ax
    x, y = (ax.transData + ax.transAxes.inverted()).transform([start, end]).T
    send(panel, plot=plot, x=list(x), y=list(y))._settle()


def controls(live):
    """The names of the controls that are on the page."""
    state = live._state()
    return {c["name"] for c in [*state["controls"], *state.get("head", {}).get("controls", [])]}


def words(live):
    """The page's sentences and tables, without its code."""
    state = live._state()
    answer = [state["answer"].get(part, "") for part in ("headline", "lead", "note", "message")]
    text = re.sub(r"(?s)<pre>.*?</pre>|<[^>]*>", " ", state["text"])
    return " ".join([*answer, html.unescape(text), *state.get("head", {}).get("notes", [])])


def run_code(panel, **names):
    """Run the lines under a panel. Returns their variables, and the last line's value as `_`."""
    *lines, last = panel.code.splitlines()
    names["hn"] = hn
    exec("\n".join([*lines, f"_ = {last}"]), names)  # noqa: S102
    return names


def our_threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("hetnb")]
