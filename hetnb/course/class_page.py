"""One page for the instructor. It has no script, and the template escapes every text."""

from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

from jinja2 import Environment

from hetnb.base.display import printable
from hetnb.course.labs import key_of
from hetnb.course.marking import Marks, Script
from hetnb.course.written import Prompt

STATUSES = {
    "right": "right",
    "follows": "right method",
    "slip": "known slip",
    "wrong": "wrong",
    "blank": "blank",
}

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{{ title }}</title>
<style>
body { font: 16px/1.45 system-ui, sans-serif; color: #202124; max-width: 72em; margin: 2em auto;
       padding: 0 1em; overflow-wrap: break-word }
h2 { margin-top: 1.8em; border-bottom: 2px solid #0072B2 }
h3 { font-size: 1em; margin: 1.4em 0 .4em }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25em .7em; border-bottom: 1px solid #dde1e6; text-align: left;
         vertical-align: top }
.n { text-align: right }
.bar { display: inline-block; height: .8em; margin-right: .5em; background: #0072B2 }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(19em, 1fr)); gap: .8em }
article { background: #f1f6fa; padding: .6em .9em; min-width: 0 }
article p { white-space: pre-wrap; margin: .3em 0 0; max-height: 22em; overflow-y: auto }
pre { margin: 0; white-space: pre-wrap; font-size: .85em }
summary { cursor: pointer }
details table { margin: .3em 0 1em 1em }
nav a { margin-right: 1em }
</style>
</head>
<body>
<h1>{{ title }}</h1>
{% for line in summary %}<p>{{ line }}</p>{% endfor %}
<nav><a href="#problems">To look at</a> <a href="#exercises">Exercises</a>
<a href="#slips">Slips</a> <a href="#questions">Clicker questions</a>
<a href="#written">Written answers</a> <a href="#students">Each student</a></nav>

<h2 id="problems">To look at</h2>
{% if marks.problems() %}<table><tr><th>ID<th>file<th>problem
{% for student, file, words in marks.problems() %}
<tr><td>{{ student }}<td>{{ file }}<td>{{ words }}{% endfor %}
</table>{% else %}<p>Nothing: every file was marked.</p>{% endif %}

<h2 id="exercises">Exercises</h2>
<table><tr><th><th>asks for{% for word in statuses.values() %}<th class="n">{{ word }}{% endfor %}
{% for name, asks in marks.exercises.items() %}<tr><th>{{ name }}<td>{{ asks }}
{% for status in statuses %}<td class="n">{{ counts[name, status] }}{% endfor %}{% endfor %}
</table>

<h2 id="slips">The commonest slips</h2>
{% if slips %}<table><tr><th class="n">students<th>exercise<th>slip
{% for (name, slip), count in slips %}
<tr><td class="n">{{ count }}<td>{{ name }}<td>{{ slip }}{% endfor %}
</table>{% else %}<p>None was recognised.</p>{% endif %}

<h2 id="questions">Clicker questions</h2>
{% for q in questions %}<h3>{{ q.name }}. {{ q.text }}</h3>
<p>{{ q.first[q.right] }} of the {{ q.answered }} who answered chose rightly at first.
{{ marks.marked | length - q.answered }} did not answer.</p>
<table><tr><th style="width:28em">choice<th style="width:13em">chosen first<th>chosen last
{% for letter, choice in q.choices %}
<tr><td>{{ letter }}. {{ choice }}{% if letter == q.right %} <b>✓ right</b>{% endif %}
<td><span class="bar" style="width:{{ (10 * q.first[letter] / (q.answered or 1)) | round(2) }}em">
</span>{{ q.first[letter] }}<td>{{ q.last[letter] }}{% endfor %}
</table>{% endfor %}

<h2 id="written">Written answers</h2>
{% for prompt in prompts %}{% set i = loop.index0 %}<h3>{{ prompt.question }}</h3>
<div class="cards">{% for script in marks.marked if script.hand_in.written[i] %}
<article><b>{{ who(script) }}</b><p>{{ script.hand_in.written[i] }}</p></article>{% endfor %}
</div>
{% for script in marks.marked if not script.hand_in.written[i] %}
{{- "Nothing written: " if loop.first else "; " }}{{ who(script) }}{{ "." if loop.last }}
{%- endfor %}{% endfor %}

<h2 id="students">Each student's answers and code</h2>
{% for script in marks.marked %}<details><summary>{{ who(script) }}:
{{ "%g" % (marks.points(script).values() | sum) }} of {{ marks.exercises | length }}</summary>
<table><tr><th><th>gave<th>answer<th>mark<th>code, from {{ script.hand_in.file }}
{% for name, mark in script.marks.items() %}<tr><th>{{ name }}<td>{{ mark.given }}
<td>{{ mark.answer }}<td>{{ statuses[mark.status] }}{% if mark.slip %}: {{ mark.slip }}{% endif %}
<td><pre>{{ script.hand_in.code.get(name, "") }}</pre>{% endfor %}
</table></details>{% endfor %}
</body>
</html>
"""


def summary(marks: Marks) -> list[str]:
    """How it went, in a few sentences."""
    totals = [sum(marks.points(script).values()) for script in marks.scripts if script.marks]
    line = f"Marked {len(totals)} of {len(marks.scripts)} students."
    if totals:
        line += f" The median is {median(totals):g} of {len(marks.exercises)} points."
    if count := len(marks.unmatched):
        line += f" {count} {'file matches' if count == 1 else 'files match'} no student."
    return [line, *marks.notes]


def _questions(marks: Marks) -> list[dict[str, Any]]:
    """How each clicker question went. The first choice is made before any explanation is read."""
    questions = []
    for name, question in key_of(marks.number).QUESTIONS.items():
        histories = [script.hand_in.clicks.get(name, "") for script in marks.marked]
        chosen = [[c for c in letters if c in question.letters] for letters in histories]
        chosen = [letters for letters in chosen if letters]
        questions.append(
            {
                **vars(question),
                "name": name,
                "choices": list(zip(question.letters, question.choices)),
                "answered": len(chosen),
                "first": Counter(letters[0] for letters in chosen),
                "last": Counter(letters[-1] for letters in chosen),
            }
        )
    return questions


def _who(script: Script) -> str:
    name = script.identity["Student"]
    if name.casefold() == script.student:
        return name or script.hand_in.file
    return f"{name} ({script.student})"


def _spelt_out(value: object) -> object:
    """Text without control characters, but with its lines."""
    return "\n".join(map(printable, value.splitlines())) if isinstance(value, str) else value


def class_page(marks: Marks, prompts: Sequence[Prompt]) -> str:
    """The whole page."""
    every = [(name, mark) for script in marks.marked for name, mark in script.marks.items()]
    template = Environment(autoescape=True, finalize=_spelt_out).from_string(_PAGE)
    return template.render(
        title=f"Lab {marks.number}: {key_of(marks.number).TITLE}",
        summary=summary(marks),
        marks=marks,
        statuses=STATUSES,
        counts=Counter((name, mark.status) for name, mark in every),
        slips=Counter((name, mark.slip) for name, mark in every if mark.slip).most_common(),
        questions=_questions(marks),
        prompts=prompts,
        who=_who,
    )
