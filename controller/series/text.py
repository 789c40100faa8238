"""Tells what kind of file this is, and opens text in whatever encoding it was saved."""

import codecs
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal, TextIO

from controller.series.source import Source

BLOCK_BYTES = 1_000_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OMIE_TITLE = re.compile(r'(?:^|[\r\n])[\s";,]*(?:marginalpdbc\b|om(?:ie|el)\W+mercado\W+de\W+electricidad)')
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF document; export the table as CSV or .xlsx",
}


def first_bytes(source: Source) -> bytes:
    """Refuses what is missing, empty or too large."""
    try:
        status = source.path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise source.error("a folder or a pipe, not a file; name a CSV or .xlsx file")
        if status.st_size > source.max_bytes:
            raise source.error(f"larger than the limit of {source.max_bytes:,} bytes; split the file")
        with source.path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise source.error(f"{error.strerror}; check the path") from None
    if not head.removeprefix(codecs.BOM_UTF8).strip():
        raise source.error("the file is empty; export or download it again")
    return head


def kind_of(source: Source) -> Literal["workbook", "xml", "omie", "json", "table"]:
    """By content, since downloads are often misnamed."""
    head = first_bytes(source)
    if head.startswith(b"PK\x03\x04"):
        return "workbook"
    for start, cause in _NOT_READ.items():
        if head.startswith(start):
            raise source.error(cause)
    text = head.decode(_wide_encoding(head) or "utf-8", "ignore").lstrip('\ufeff \t\r\n"').lower()
    if text.startswith("<") and ("<html" in text or "<!doctype html" in text):
        raise source.error("a web page, not data; the download probably failed, so fetch it again")
    if text.startswith("<"):
        return "xml"
    if re.match(r"(\[\s*)?{", text):
        return "json"
    return "omie" if _OMIE_TITLE.search(text[:400]) else "table"


@contextmanager
def open_text(source: Source, has_lines: bool = True) -> Iterator[TextIO]:
    """XML and JSON have no lines to limit."""
    try:
        encoding = _encoding(source, has_lines)
        source.understood["encoding"] = encoding.removesuffix("-sig")
        with source.path.open(encoding=encoding) as file:
            yield file
    except UnicodeError:
        way = source.option("encoding", "NAME")
        raise source.error(f"its text cannot be decoded; save it as UTF-8, or use {way}") from None
    except OSError as error:
        raise source.error(f"{error.strerror}; check the path") from None


def lacks_last_line_end(source: Source) -> bool:
    """Such a file may have been cut off in the middle of its last number."""
    if kind_of(source) != "table":
        return False
    with source.path.open("rb") as file:
        file.seek(max(0, source.path.stat().st_size - 4))
        return not file.read().rstrip(b"\0").endswith((b"\n", b"\r", b'"'))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes) and head.count(0) <= 0.51 * len(head):
            return encoding
    return None


def _encoding(source: Source, has_lines: bool) -> str:
    """One quick pass over the bytes, which also holds the limits on rows and their length."""
    head = first_bytes(source)
    wide = _wide_encoding(head)
    decoder = codecs.getincrementaldecoder("utf-8")()
    lines, foreign = 0, b""
    with source.path.open("rb") as file:
        while block := file.read(BLOCK_BYTES):
            ends = block.count(b"\n") or block.count(b"\r")
            lines += ends
            if not wide and b"\0" in block:
                raise source.error("holds zero bytes, so it is damaged or not text; export it again as CSV")
            if has_lines and not ends and len(block) == BLOCK_BYTES:
                raise source.error(f"a line is longer than {BLOCK_BYTES:,} bytes; check that this is a table")
            if has_lines and lines > source.max_rows:
                raise source.error(f"more than the limit of {source.max_rows:,} rows; split the file")
            try:
                if not wide and not foreign:
                    decoder.decode(block, final=len(block) < BLOCK_BYTES)
            except UnicodeDecodeError:
                foreign = b"\n".join(line for line in block.splitlines() if not line.isascii())[:20_000]
    if wide or not foreign or head.startswith(codecs.BOM_UTF8):
        return wide or "utf-8-sig"
    return source.settings.encoding or _code_page(foreign)


def _code_page(sample: bytes) -> str:
    """Detection is weak on a few accents, so Western text is assumed unless whole words are foreign."""
    high = bytes(byte > 127 for byte in sample)
    if b"\1\1\1" in high:
        from charset_normalizer import from_bytes

        if (best := from_bytes(sample).best()) is not None and not best.encoding.startswith("utf"):
            return best.encoding
    return "latin-1" if set(sample) & {0x81, 0x8D, 0x8F, 0x90, 0x9D} else "cp1252"
