"""Names in any script: Matplotlib's own font has no Chinese, Japanese, Korean or Thai."""

from functools import cache

from matplotlib import font_manager
from matplotlib.text import Text

from hetnb.base.display import width
from hetnb.base.errors import warn

fallbacks_in_use: set[str] = set()


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # removed since Matplotlib listed it
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    """An installed font that has it. The Last Resort font has only placeholders."""
    fonts = font_manager.fontManager.ttflist
    for font in sorted(
        fonts, key=lambda font: (font.name != "DejaVu Sans", font.weight != 400)
    ):
        if "Last" not in font.name and ord(character) in _characters(font.fname):
            fallbacks_in_use.update({font.name} - {"DejaVu Sans"})
            return font.name
    return None


def drawable(text: str) -> str:
    """The text, with a box for each character that no installed font has."""
    missing = {ord(c): "□" for c in text if not c.isascii() and not _family_with(c)}
    if missing:
        warn(
            "No installed font has some characters of a name, so the picture shows □ for them. "
            "Install one that does, such as Noto Sans CJK, and delete the fontlist file in "
            "matplotlib.get_cachedir()."
        )
    return text.translate(missing)


def add_fallbacks(text: Text) -> None:
    """Let a piece of text fall back on the fonts that its characters need."""
    needed = {_family_with(c) for c in text.get_text() if not c.isascii()}
    if new := fallbacks_in_use.intersection(needed).difference(text.get_fontfamily()):
        text.set_fontfamily([*text.get_fontfamily(), *sorted(new)])
        text.set_fontweight("normal")  # many such fonts have no bold


def shortened(text: str, most: int) -> str:
    """At most about this many letters wide. Both ends stay, as names often differ at one."""
    most = int(most * len(text) / max(width(text), 1))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - (most + 1) // 2 :]}"
