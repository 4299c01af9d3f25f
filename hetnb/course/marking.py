"""Mark each hand-in against the key of its ID, and match the hand-ins to the class."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from hetnb.base.display import in_words
from hetnb.base.progress import tracking
from hetnb.course.exercises import Exercise, Given, Sheet, as_shown
from hetnb.course.handins import HandIn
from hetnb.course.labs import Lab
from hetnb.course.printed import Printed
from hetnb.course.roster import Roster, identity


@dataclass(frozen=True)
class Mark:
    """One answer: its status, the slip if it is one, and the value beside the right one."""

    status: str
    slip: str = ""
    given: str = ""
    answer: str = ""


@dataclass
class Script:
    """A student's row. It has no marks if nothing that can be marked came in."""

    student: str
    identity: dict[str, str]
    hand_in: HandIn = field(default_factory=lambda: HandIn(""))
    marks: dict[str, Mark] = field(default_factory=dict)


@dataclass(frozen=True)
class Marks:
    """A marked class. `unmatched` holds the files that no student of it could be found for."""

    number: int
    exercises: dict[str, str]  # what each asks
    scripts: list[Script]
    unmatched: list[Script]
    carried: float
    notes: Sequence[str]

    @property
    def marked(self) -> list[Script]:
        return [script for script in (*self.scripts, *self.unmatched) if script.marks]

    def points(self, script: Script) -> dict[str, float]:
        worth = {"right": 1, "follows": self.carried}
        return {name: worth.get(mark.status, 0) for name, mark in script.marks.items()}

    def problems(self) -> list[tuple[str, str, str]]:
        """The ID, the file and the words of everything that the instructor should look at."""
        return [
            (script.student, script.hand_in.file, " ".join(script.hand_in.problems))
            for script in (*self.scripts, *self.unmatched)
            if script.hand_in.problems
        ]


def _given(exercise: Exercise, value: object) -> Given:
    if isinstance(value, Printed):
        return value.given(exercise)
    return value if isinstance(value, str) else exercise.read(value)


def mark_one(lab: Lab, hand_in: HandIn) -> dict[str, Mark]:
    """Each exercise's mark, worked out from the value alone."""
    exercises = lab._exercises
    answers = {name: _given(e, hand_in.answers.get(name)) for name, e in exercises.items()}
    sheet, marks = Sheet(exercises, answers), {}
    for name, exercise in exercises.items():
        status, message = sheet.judge(name)
        shown = as_shown(answers[name]), as_shown(exercise.read(exercise.answer))
        marks[name] = Mark(status, message * (status == "slip"), *shown)
    return marks


def _check_settings(hand_ins: Sequence[HandIn], term: str | None) -> None:
    """Point out whoever ran with another term, or with the feedback on, unlike the class."""
    ran = [(hand_in, hand_in.copy) for hand_in in hand_ins if hand_in.copy and hand_in.answers]
    terms = Counter(copy.term for _, copy in ran)
    usual = term if term is not None else max(terms, key=terms.__getitem__, default="")
    graded = 2 * sum(not copy.feedback for _, copy in ran) >= len(ran)
    for hand_in, copy in ran:
        if copy.term != usual:
            its, ours = (repr(name) if name else "none" for name in (copy.term, usual))
            against = "its own data" if term is None else "the data of the term that was set"
            hand_in.problems.append(f"Its term is {its}, not {ours}. Marked on {against}.")
        if graded and copy.feedback:
            hand_in.problems.append("It ran with the feedback on, unlike the rest.")


def _owner(hand_in: HandIn, roster: Roster | None) -> str:
    """The student whose ID is inside; failing that, the one whom the file is named after."""
    if roster is None:
        return hand_in.student
    inside, outside = roster.by_id(hand_in.student), roster.by_file(hand_in.file)
    if inside and outside not in ("", inside):
        hand_in.problems.append(f"It has the ID {inside}, but is named after {outside}.")
    elif hand_in.student and not inside:
        hand_in.problems.append(f"Its ID, {hand_in.student}, is not on the roster.")
    return inside or outside


def _choose(student: str, files: list[HandIn], roster: Roster | None) -> HandIn:
    """Of one student's files: one named after nobody else, with most answers, and the latest."""

    def rank(hand_in: HandIn) -> tuple[bool, bool, int, float]:
        own = roster is None or roster.by_file(hand_in.file) in ("", student)
        return own, hand_in.copy is not None, len(hand_in.answers), hand_in.saved

    *others, best = sorted(files, key=rank) if len(files) > 1 else files
    if others:
        words = [f"{h.file} ({' '.join(h.problems)})" if h.problems else h.file for h in others]
        best.problems.append(f"Duplicate: not marked, {in_words(words, len(words))}.")
    return best


def _match(
    hand_ins: Sequence[HandIn], roster: Roster | None
) -> tuple[list[Script], list[Script]]:
    files = defaultdict(list)
    for hand_in in hand_ins:
        files[_owner(hand_in, roster)].append(hand_in)
    unmatched = [Script(h.student, identity(h.student), h) for h in files.pop("", [])]
    students = roster.students if roster else {name: identity(name) for name in sorted(files)}
    scripts = [Script(student, columns) for student, columns in students.items()]
    for script in scripts:
        if script.student in files:
            script.hand_in = _choose(script.student, files[script.student], roster)
        else:
            script.hand_in.problems.append("Missing: nothing was handed in under this ID.")
    return scripts, unmatched


def mark_class(
    number: int,
    hand_ins: Sequence[HandIn],
    roster: Roster | None = None,
    *,
    term: str | None = None,
    carried: float = 0.5,
) -> Marks:
    """Mark everybody. Without a `term`, each hand-in is marked on the one that it ran with."""
    _check_settings(hand_ins, term)
    scripts, unmatched = _match(hand_ins, roster)
    copies = [(s, s.hand_in.copy) for s in (*scripts, *unmatched) if s.hand_in.copy]
    answered = [(script, copy) for script, copy in copies if script.hand_in.answers]
    lab = Lab(number, "demo")
    with tracking(len(answered), "Marking", unit="student") as advance:
        for script, copy in answered:
            lab = Lab(number, copy.student, term=copy.term if term is None else term)
            script.marks = mark_one(lab, script.hand_in)
            advance(1)
    exercises = {name: exercise.asks for name, exercise in lab._exercises.items()}
    for script, _ in copies:
        script.marks = script.marks or dict.fromkeys(exercises, Mark("blank"))
    return Marks(number, exercises, scripts, unmatched, carried, roster.notes if roster else ())
