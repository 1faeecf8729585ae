"""Turns a file's bytes into text, whatever editor saved it."""

import codecs
import re
import stat
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .problems import refusal

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1254")
_RARER_CODE_PAGES = ("cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850", "koi8_r")
_SAMPLE_BYTES = 2**16


class Guessed(str):
    """Text that was not UTF-8 and had no mark, so that its `encoding` had to be guessed."""

    encoding: str


def read_bytes(path: Path, max_bytes: int) -> bytes:
    too_large = refusal(path, f"is larger than the limit of {max_bytes // 2**20} MiB")
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size > max_bytes:
            raise too_large
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)  # a pipe has no size to ask for
    except (OSError, ValueError) as error:
        raise refusal(path, f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(raw) > max_bytes:
        raise too_large
    return raw


def read_text(path: Path, max_bytes: int) -> str:
    return decode(read_bytes(path, max_bytes), path)


def decode(raw: bytes, path: Path, encoding: str | None = None, expected: Iterable[str] = ()) -> str:
    """Words that are `expected` in the text guide the guess of a code page."""
    stated = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding or _unmarked_utf16(raw))
    guessed = None
    try:
        text = raw.decode(stated or "utf-8")
    except UnicodeError as error:
        if stated is not None:
            line = raw[: getattr(error, "start", 0)].decode(stated, "replace").count("\n") + 1
            raise refusal(path, f"is not valid {stated.removesuffix('-sig')} text", line) from None
        guessed = _guess_code_page(raw, expected)
        text = raw.decode(guessed, "replace")
    text = text.rstrip("\0\x1a")  # padding left by loggers, and DOS's end-of-file mark
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise refusal(path, "holds a NUL byte, so it is damaged or is not text", line)
    if guessed is None:
        return text.lstrip("\ufeff")
    marked = Guessed(text)
    marked.encoding = guessed
    return marked


def _unmarked_utf16(raw: bytes) -> str | None:
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess_code_page(raw: bytes, expected: Iterable[str]) -> str:
    as_utf8 = raw.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if len(as_utf8) - len(as_utf8.encode("ascii", "ignore")) >= 4 * broken:
        return "utf-8"  # with a stray byte
    words = [word.casefold() for word in expected if not word.isascii()]
    for name in (*_CODE_PAGES, *_RARER_CODE_PAGES) if words else ():
        start = raw[:_SAMPLE_BYTES].decode(name, "replace").casefold()
        if any(word in start for word in words):
            return name
    # Western text has an accent here and there, which is too little for a statistical guess.
    if not re.search(rb"[\x80-\xff]{4}|(?:[\x81-\x9f].){2}", raw, re.DOTALL):
        with suppress(UnicodeError):
            raw.decode("cp1252")
            return "cp1252"
    from charset_normalizer import from_bytes

    lines = b"\n".join(line for line in raw[: 16 * _SAMPLE_BYTES].splitlines() if not line.isascii())
    best = from_bytes(lines, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"
