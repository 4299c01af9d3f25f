"""Encodings, byte-order marks and line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import IO

from hetnb.base.errors import InputError, warn
from hetnb.io.sources import option, pieces, spool

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, if the first bytes show it."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _survey(stream: IO[bytes]) -> tuple[bool, bool]:
    """Whether the stream is UTF-8, and whether it is also free of NULs and old Mac line ends."""
    decoder, plain = codecs.getincrementaldecoder("utf-8")(), True
    stream.seek(0)
    try:
        for piece in pieces(stream):
            if piece.endswith(b"\r"):
                piece += stream.read(1)
            if not piece.isascii() or decoder.getstate()[0]:
                decoder.decode(piece)
            lone_return = b"\r" in piece and re.search(rb"\r(?!\n)", piece)
            plain = plain and not (lone_return or b"\0" in piece or b"\x1a" in piece)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False, False
    return True, plain


_LATIN = ["cp1252", "cp1250", "cp1254", "cp1257", "cp850"]
_OTHERS = [
    "cp1251",
    "gb18030",
    "cp932",
    "cp949",
    "big5",
    "euc_jp",
    "cp1253",
    "cp1255",
    "cp1256",
]
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0-ÿ€œŒ‘’“”„–—…•™]|[¤¦¨¬¯¸¶ÐÞðþ]"  # characters that are rarely meant
    r"|[^\x00-\x7f]{4}|[À-ÿ]{3}|[^\x00-\x7fÀ-ÿ\xa0°]{2}"  # runs, as in another alphabet
    r"|[a-z][À-Þ]|[A-Za-z][^\x00-\x7fÀ-ÿœ’´–—\xa0][a-z]"  # a capital or a sign inside a word
    r"|[À-ÿ][¡-©«-¹¼-¿]|[¹³¥][a-z]|[a-z]{2}[¹¿¡]"  # Polish letters, misread as signs
)


def _foreign_words(stream: IO[bytes]) -> bytes:
    """A sample of the cells that are not plain ASCII."""
    found: dict[bytes, None] = {}
    stream.seek(0)
    for piece in pieces(stream):
        if not piece.isascii():
            cells = re.split(rb'[\r\n,;\t"]', piece + stream.readline(1000))
            found.update((cell[:1000], None) for cell in cells if not cell.isascii())
        if len(found) > 500:
            break
    return b"\n".join(list(found)[:500])


def _likeliest(sample: bytes) -> str:
    for encoding in ("cp1252", "mac_roman"):
        if not _NOT_WESTERN.search(sample.decode(encoding, "replace")):
            return encoding
    # Korean and Chinese keep their everyday characters in a narrow range of first bytes.
    for encoding, last in (("cp949", rb"\xc8"), ("gb18030", rb"\xd7")):
        if re.sub(rb"[\xa1-\xa3\xb0-%b][\xa1-\xfe]" % last, b"", sample).isascii():
            return encoding
    from charset_normalizer import from_bytes

    latin = re.search(rb"[a-z]{2}", sample) and not re.search(rb"[\x80-\xff]{3}", sample)
    best = from_bytes(sample, cp_isolation=_LATIN if latin else _LATIN + _OTHERS).best()
    return best.encoding if best else "latin-1"


def _guess_encoding(stream: IO[bytes]) -> str:
    sample = _foreign_words(stream)
    encoding = _likeliest(sample)
    word = sample.decode(encoding, "replace").split("\n")[0][:40]
    warn(
        f"The file is not UTF-8. Read it as {encoding}, which gives {word!r}. "
        f"If that looks wrong, name another, as in {option('encoding', 'cp1250')}."
    )
    return encoding


def _decoded(stream: IO[bytes], encoding: str) -> Iterator[str]:
    stream.seek(0)
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), True)
    line = 1
    try:
        for piece in pieces(stream):
            text = decoder.decode(piece)
            line += text.count("\n")
            if "\0" in text:
                warn("Removed NUL characters from the text.")
            yield text.replace("\0", "").replace("\x1a", "")
        yield decoder.decode(b"", final=True)
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].count(b"\n")
        raise InputError(
            f"Line {line:,} is not {encoding} text. Name the file's encoding, as in "
            f"{option('encoding', 'latin-1')}, or save it as UTF-8."
        ) from None


def as_utf8(stream: IO[bytes], encoding: str | None, stack: ExitStack) -> IO[bytes]:
    """The text in UTF-8, positioned after its byte-order mark."""
    head = stream.read(4096)
    encoding = encoding or _wide_encoding(head)
    if encoding is None and len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError(
            "The file is not text, nor any format that hetnb reads. Save it as CSV."
        )
    if encoding is None or codecs.lookup(encoding).name in ("utf-8", "utf-8-sig"):
        valid, plain = _survey(stream)
        marked = head.startswith(codecs.BOM_UTF8)
        if not plain:
            encoding = "utf-8" if valid or encoding or marked else _guess_encoding(stream)
            stream = spool(_decoded(stream, encoding), stack)
    else:
        stream = spool(_decoded(stream, encoding), stack)

    stream.seek(0)
    stream.seek(3 if stream.read(3) == codecs.BOM_UTF8 else 0)
    return stream
