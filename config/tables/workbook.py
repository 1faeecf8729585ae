"""The rows of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

import openpyxl

from ..problems import ConfigError, suggest
from .names import same_column
from .options import option
from .rows import HEAD_ROWS, MAX_BYTES, Row, Source, Stored


def sheet_rows(raw: bytes, source: Source, expected: Sequence[str]) -> Iterator[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise source.refusal(f"unpacks to more than the limit of {MAX_BYTES // 2**20} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        yield from _rows(_choose(book.worksheets, source, expected))
    except ConfigError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, zlib and XML through as they come
        raise source.refusal(f"cannot be read as an .xlsx workbook ({error}); save it as CSV") from None


def _choose(sheets: Sequence[Any], source: Source, expected: Sequence[str]) -> Any:
    if (wanted := source.options.sheet) is not None:
        for sheet in sheets:
            if sheet.title.casefold() == wanted.casefold():
                return sheet
        raise source.refusal(f"has no sheet '{wanted}'; {suggest(wanted, (s.title for s in sheets))}")
    if len(sheets) == 1:
        return sheets[0]
    scores = [_score(sheet, expected) for sheet in sheets]
    best = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores)]
    if len(best) > 1 and any(max(scores)):
        titles = (f"'{sheet.title}'" for sheet in best[:12])
        raise source.refusal(f"it is ambiguous which sheet holds the table; {option('sheet', *titles)}")
    return best[0]


def _score(sheet: Any, expected: Sequence[str]) -> tuple[bool, int]:
    """Whether a sheet is shown and has rows of figures, and how many of the columns it has."""
    rows = list(islice(_rows(sheet), HEAD_ROWS))
    words = {cell for row in rows for cell in row.cells if cell and not cell[0].isdigit()}
    named = sum(any(same_column(name, word) for word in words) for name in expected)
    figures = sum(any(cell[:1].isdigit() for cell in row.cells) for row in rows) > 1
    return sheet.sheet_state == "visible" and figures, named


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        yield Row(line, [_text(value) for value in values])


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return Stored(value)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).strip()
