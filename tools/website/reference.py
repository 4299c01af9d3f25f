"""The API reference: a page for each part of the package, from NumPy-style docstrings."""

import inspect
import re
from html import escape
from pathlib import Path
from typing import Any

from docstring_parser import Docstring, DocstringParam, numpydoc

from .api import classes_in, function_of, hint_of, members, ours, results_of
from .pages import Page
from .prose import Prose, code_block

# Examples and Returns are kept as text: they mix code with sentences, and need no type.
PARSER = numpydoc.NumpydocParser()
for title in ("Examples", "Returns", "Raises"):
    PARSER.add_section(numpydoc.Section(title, title.lower()))


def parsed(thing: Any) -> Docstring:
    return PARSER.parse(thing.__doc__ or "")


def part_of(thing: Any) -> str:
    return str(thing.__module__.split(".")[1])


def call_of(name: str, function: Any) -> str:
    """A call with its defaults and no annotations, wrapped if it is long."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in given])
    lines = [f"{name}("]
    for piece in re.split(r"(?<=, )(?=[\w*]+[=,)])", str(bare)[1:]):
        if len(lines[-1] + piece) > 88:
            lines.append("    ")
        lines[-1] += piece
    return "\n".join(line.rstrip() for line in lines)


class Reference:
    """`public` holds the public names; `notebooks` the page that exports each module."""

    def __init__(self, public: dict[str, Any], notebooks: dict[str, Page]) -> None:
        self.public, self.notebooks = public, notebooks
        self.entries = {n: f"reference/{part_of(t)}.html#{n}" for n, t in public.items()}
        self.classes = {
            cls: f"reference/{part_of(cls)}.html#{cls.__name__}" for cls in results_of(public)
        }
        for name, thing in public.items():
            if type(thing) in self.classes:  # such as hn.datasets
                del self.classes[type(thing)]
                self.entries[name] = f"reference/{part_of(thing)}.html#{name}"

    def pages(self, root: Path) -> list[Page]:
        used = {part_of(thing) for thing in [*self.public.values(), *self.classes]}
        titles = {m.split(".")[1]: page.section for m, page in self.notebooks.items()}
        titles = {part: title.split(". ")[-1] for part, title in titles.items()}
        order = [part for part in titles if part in used] + sorted(used - titles.keys())
        index = Prose(Page("reference/index.html"), root, self.entries)
        index.page.body = index(
            "# All public names\n\nEach is `hetnb.NAME`, after `import hetnb as hn`. These names "
            "and the listed attributes of their results are stable. Sub-packages may change."
        )
        pages = [index.page]
        for part in order:
            title = titles.get(part, part.capitalize())
            prose = Prose(Page(f"reference/{part}.html"), root, self.entries)
            names = {n: t for n, t in self.public.items() if part_of(t) == part}
            results = [
                c for c in self.classes if part_of(c) == part and c not in names.values()
            ]
            html = [prose(f"# {title}")]
            html += [self.entry(f"hn.{n}", n, thing, prose) for n, thing in names.items()]
            html += [self.entry(cls.__name__, cls.__name__, cls, prose) for cls in results]
            prose.page.body = "\n".join(html)
            pages.append(prose.page)
            index.page.body += index(f"## {title}") + self.summary(names, results, index)
        return pages

    def summary(self, names: dict[str, Any], results: list[type], prose: Prose) -> str:
        rows = [
            f"<dt>{prose(f'`hn.{name}`')}</dt><dd>{prose(parsed(t).short_description or '')}</dd>"
            for name, t in names.items()
        ]
        links = ", ".join(self.link(cls, prose) for cls in results)
        return f'<dl class="summary">{"".join(rows)}</dl>' + f"<p>Results: {links}</p>" * bool(
            results
        )

    def link(self, cls: type, prose: Prose) -> str:
        name = f"<code>{cls.__name__}</code>"
        url = self.classes.get(cls)
        return f'<a href="{prose.page.to(url)}">{name}</a>' if url else name

    def typed(self, member: Any, module: str, prose: Prose) -> str:
        """A member's type, linked where it is one of ours."""
        hint = hint_of(member)
        known = {cls.__name__: self.link(cls, prose) for cls in classes_in(hint, module)}
        return re.sub(r"\w+", lambda word: known.get(word[0], word[0]), escape(hint))

    def entry(self, title: str, anchor: str, thing: Any, prose: Prose) -> str:
        html = [f'<h2 id="{prose.heading(2, title, anchor)}"><code>{title}</code></h2>']
        facts = []
        if title.startswith("hn.") and not thing.__doc__:
            prose.page.problems.append(f"{title} has no docstring")
        if inspect.isfunction(thing):
            html.append(code_block(call_of(title, thing)))
            facts.append(f"Returns {self.typed(thing, thing.__module__, prose) or 'None'}.")
        if page := self.notebooks.get(thing.__module__):
            link = f'<a href="{prose.page.to(page.url)}">{escape(page.title)}</a>'
            facts.append(f"Notebook: {link}.")
        html += [f'<p class="facts">{" ".join(facts)}</p>', docstring_html(thing, prose)]
        if not inspect.isfunction(thing):
            cls = thing if inspect.isclass(thing) else type(thing)
            html.append(self.members_html(cls, anchor, prose))
        return f'<section class="entry">{"".join(html)}</section>'

    def members_html(self, cls: type, anchor: str, prose: Prose) -> str:
        """A class's own members in full, then the names of those that it inherits."""
        described = {
            name.strip().lstrip("."): param.description or ""
            for param in attributes(parsed(cls))
            for name in param.arg_name.split(",")
        }
        rows = []
        for name, member in (own := members(cls)).items():
            function = function_of(member)
            shown = "" if name == "__call__" else f".{name}"
            if inspect.isfunction(member):
                shown = call_of(shown or "result", member)
            text = docstring_html(function, prose) if function and function.__doc__ else ""
            rows.append(
                f'<dt id="{anchor}.{name}"><code>{escape(shown)}</code> <span class="type">'
                f"{self.typed(member, cls.__module__, prose)}</span></dt>"
                f"<dd>{text or prose(described.get(name, ''))}</dd>"
            )
        for name, text in described.items():
            if name not in own and text:
                rows.append(f"<dt><code>.{escape(name)}</code></dt><dd>{prose(text)}</dd>")
        html = f'<dl class="members">{"".join(rows)}</dl>'
        seen = set(own)
        for base in filter(ours, cls.__mro__[1:]):
            if names := [name for name in members(base) if name not in seen]:
                seen.update(names)
                listed = ", ".join(f"<code>.{name}</code>" for name in names)
                html += f"<p>From {self.link(base, prose)}: {listed}.</p>"
        return html


def attributes(doc: Docstring) -> list[DocstringParam]:
    return [param for param in doc.params if param.args[0] == "attribute"]


def as_markdown(text: str) -> str:
    """Fence the doctests, and keep what only looks like HTML or maths as text."""
    pieces = re.split(r"(?m)(^>>> .*(?:\n.+)*)", text)
    for i, piece in enumerate(pieces):
        plain = re.sub(r"(`+.*?`+)|([<$*])", lambda m: m[1] or f"\\{m[2]}", piece, flags=re.S)
        pieces[i] = f"```pycon\n{piece}\n```" if i % 2 else plain
    return "".join(pieces)


def docstring_html(thing: Any, prose: Prose) -> str:
    """All but a class's Attributes, which stand with its members."""
    doc = parsed(thing)
    html = [prose(as_markdown(doc.description or ""))]
    if params := [param for param in doc.params if param not in attributes(doc)]:
        rows = "".join(
            f"<dt><code>{escape(p.arg_name)}</code> "
            f'<span class="type">{escape(p.type_name or "")}</span></dt>'
            f"<dd>{prose(as_markdown(p.description or ''))}</dd>"
            for p in params
        )
        html.append(f"<h3>Parameters</h3><dl>{rows}</dl>")
    for section in doc.meta:
        if not isinstance(section, DocstringParam):
            text = section.description or ""
            if section.args[0] in ("returns", "raises"):
                text = re.sub(r"(?m)^(\S.*)\n +", r"\n`\1`: ", text)
            title = section.args[0].replace("_", " ").capitalize()
            html.append(f"<h3>{title}</h3>{prose(as_markdown(text))}")
    return "".join(html)
