"""Random numbers that depend on a student's ID and the term, and on nothing else.

Python's `hash` changes at each start, and NumPy does not promise the same draws in its next
version, so they come from SHAKE-256 (FIPS 202). A normal number's last digit can differ between
maths libraries, so the labs round what they simulate.
"""

import hashlib
import unicodedata
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from scipy.special import ndtri

from hetnb.base.arguments import Floats
from hetnb.base.errors import InputError


def standard(value: object) -> str:
    """Printable text or a whole number, without capitals or outer spaces. Otherwise empty."""
    if isinstance(value, str | Integral) and not isinstance(value, bool):
        name = unicodedata.normalize("NFKC", str(value)).strip().casefold()
        if name.isprintable():
            return name
    return ""


def student_id(student: object) -> str:
    """An ID in its standard form."""
    if name := standard(student):
        return name
    raise InputError(f"student must be an ID in quotes, such as 'abc12', not {student!r}.")


def term_name(term: object) -> str:
    """A term's seed in its standard form, which is empty for none."""
    if (name := standard(term)) or term is None or (isinstance(term, str) and not term.strip()):
        return name
    raise InputError(f"term must be text or a whole number, such as 'spring 27', not {term!r}.")


@dataclass(frozen=True)
class Draws:
    """One student's random numbers for one lab. Each `purpose` has a stream of its own."""

    lab: int
    student: str
    term: str = ""

    def uniform(self, purpose: str, n: int, low: float = 0, high: float = 1) -> Floats:
        """Uniform numbers strictly between low and high."""
        whose = f"{self.student}\n{self.term}" if self.term else self.student
        stream = hashlib.shake_256(f"hetnb\n{self.lab}\n{whose}\n{purpose}".encode())
        whole = np.frombuffer(stream.digest(4 * n), ">u4")
        return np.asarray(low + (high - low) * ((whole + 0.5) / 2**32))

    def normal(self, purpose: str, n: int) -> Floats:
        """Standard normal numbers."""
        return np.asarray(ndtri(self.uniform(purpose, n)))

    def rows(self, table: pd.DataFrame, n: int) -> pd.DataFrame:
        """n of the table's rows, in their own order and with their own labels."""
        chosen = np.argsort(self.uniform("rows", len(table)), kind="stable")[:n]
        return table.iloc[np.sort(chosen)].copy()
