"""The API reference as Markdown: a page for each part of the package, from its docstrings."""

import inspect
import re
from textwrap import indent
from typing import Any

from docstring_parser import DocstringParam, numpydoc

from .api import classes_in, function_of, hint_of, members, ours, results_of
from .cells import div, fenced
from .pages import Page, title_of

# Examples and Returns are kept as text: they mix code with sentences, and need no type.
PARSER = numpydoc.NumpydocParser()
for title in ("Examples", "Returns", "Raises"):
    PARSER.add_section(numpydoc.Section(title, title.lower()))
INTRODUCTION = """Each is `hetnb.NAME`, after `import hetnb as hn`. These names and the listed
attributes of their results are stable. Sub-packages may change."""


def part_of(thing: Any) -> str:
    return str(thing.__module__.split(".")[1])


def call_of(name: str, function: Any) -> str:
    """A call with its defaults and no annotations."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    return f"{name}{inspect.Signature([p.replace(annotation=p.empty) for p in given])}"


def plain(text: str | None) -> str:
    """Fence the doctests, and keep what only looks like HTML or maths as text."""
    pieces = re.split(r"(?m)(^>>> .*(?:\n.+)*)", text or "")
    for i, piece in enumerate(pieces):
        words = re.sub(r"(`+.*?`+)|([<$*\[])", lambda m: m[1] or f"\\{m[2]}", piece, flags=re.S)
        pieces[i] = f"\n{fenced(piece)}\n" if i % 2 else words
    return "".join(pieces)


def term(name: str, kind: str, meaning: str) -> str:
    """One item of a definition list."""
    return f"{name} [{kind}]{{.type}}\n:   {indent(meaning, '    ').strip() or '&nbsp;'}\n\n"


def docstring(thing: Any) -> str:
    """All but a class's Attributes, which stand with its members."""
    doc = PARSER.parse(thing.__doc__ or "")
    text = f"{plain(doc.description)}\n\n"
    if params := [param for param in doc.params if param.args[0] != "attribute"]:
        rows = (
            term(f"`{p.arg_name}`", plain(p.type_name), plain(p.description)) for p in params
        )
        text += f"[Parameters]{{.label}}\n\n{''.join(rows)}"
    for section in (s for s in doc.meta if not isinstance(s, DocstringParam)):
        name, words = section.args[0], section.description or ""
        if name in ("returns", "raises"):
            words = re.sub(r"(?m)^(\S.*)\n +", r"\n`\1`: ", words)
        text += f"[{name.replace('_', ' ').capitalize()}]{{.label}}\n\n{plain(words)}\n\n"
    return text


class Reference:
    """`entries` gives the url of each public name; `book` is where its chapter is looked for."""

    def __init__(self, public: dict[str, Any], book: list[Page]) -> None:
        self.public, self.book = public, [page for page in book if page.url[0].isdigit()]
        self.entries = {n: f"reference/{part_of(t)}.html#{n}" for n, t in public.items()}
        objects = {type(thing) for thing in public.values()}  # such as hn.datasets
        self.classes = [cls for cls in results_of(public) if cls not in objects]

    def pages(self) -> list[Page]:
        pages = [
            index := Page("reference/index.html", title="All public names", text=INTRODUCTION)
        ]
        used = {part_of(thing) for thing in [*self.public.values(), *self.classes]}
        taught = [page.module.split(".")[1] for page in self.book if page.module]
        for part in (p for p in dict.fromkeys(taught + sorted(used)) if p in used):
            names = {n: t for n, t in self.public.items() if part_of(t) == part}
            results = [
                c for c in self.classes if part_of(c) == part and c not in names.values()
            ]
            page = Page(f"reference/{part}.html", title=title_of(part))
            page.problems = [
                f"hn.{n} has no docstring" for n, t in names.items() if not t.__doc__
            ]
            page.text = "".join(self.entry(f"hn.{n}", thing) for n, thing in names.items())
            page.text += "".join(self.entry(cls.__name__, cls) for cls in results)
            pages.append(page)
            firsts = {
                n: inspect.cleandoc(t.__doc__ or "").split("\n")[0] for n, t in names.items()
            }
            rows = [term(f"`hn.{name}`", "", plain(line)) for name, line in firsts.items()]
            index.text += f"\n\n## {page.title}\n\n{div('summary', *rows)}\n\n"
            index.text += f"Results: {', '.join(map(self.link, results))}" * bool(results)
        return pages

    def link(self, cls: type) -> str:
        name = cls.__name__
        return f"[`{name}`]({part_of(cls)}.html#{name})" if cls in self.classes else f"`{name}`"

    def typed(self, member: Any, module: str) -> str:
        """A member's type, linked where it is one of ours."""
        known = {cls.__name__: self.link(cls) for cls in classes_in(hint_of(member), module)}
        hint = re.sub(r"[][|]", r"\\\g<0>", hint_of(member))
        return re.sub(r"\w+", lambda word: known.get(word[0], word[0]), hint)

    def chapter(self, name: str, thing: Any) -> str:
        """A link to the chapter that exports it, or else to the one that uses it most."""
        module = thing.__module__.replace("._", ".")
        part = [page for page in self.book if f"_{part_of(thing)}/" in page.url]
        fits = [((p.module == module, p.text.count(f"{name}(")), p) for p in part]
        fit, page = max(fits, key=lambda pair: pair[0], default=((), None))
        return f"Chapter: [{page.title}](../{page.url})." if page and any(fit) else ""

    def entry(self, name: str, thing: Any) -> str:
        anchor, facts = name.removeprefix("hn."), self.chapter(name, thing)
        text = f"## `{name}` {{#{anchor} .entry}}\n\n"
        if inspect.isfunction(thing):
            text += f"{fenced(call_of(name, thing), '.python .code-overflow-wrap')}\n\n"
            facts = f"Returns {self.typed(thing, thing.__module__) or 'None'}. {facts}"
        text += f"[{facts}]{{.type}}\n\n" * bool(facts) + docstring(thing)
        cls = thing if inspect.isclass(thing) else type(thing)
        return text + (self.members(cls, anchor) if ours(cls) else "")

    def members(self, cls: type, anchor: str) -> str:
        """A class's own members in full, then the names of those that it inherits."""
        described = {
            name.strip().lstrip("."): plain(param.description)
            for param in PARSER.parse(cls.__doc__ or "").params
            for name in param.arg_name.split(",")
            if param.args[0] == "attribute"
        }
        text, own = "", members(cls)
        for name, member in (own | {n: "" for n in described if n not in own}).items():
            function, shown = (
                function_of(member),
                "result" if name == "__call__" else f".{name}",
            )
            shown = call_of(shown, member) if inspect.isfunction(member) else shown
            meaning = (
                docstring(function)
                if function and function.__doc__
                else described.get(name, "")
            )
            text += term(
                f"[`{shown}`]{{#{anchor}.{name}}}", self.typed(member, cls.__module__), meaning
            )
        for base in filter(ours, cls.__mro__[1:]):
            if names := [f"`.{name}`" for name in members(base) if name not in own]:
                text += f"From {self.link(base)}: {', '.join(names)}.\n\n"
            own |= members(base)
        return text
