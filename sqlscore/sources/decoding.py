"""A file's bytes as text, read as a stream."""

from __future__ import annotations

import codecs
import gzip
import io
import re
from pathlib import Path
from typing import IO, cast

from sqlscore.errors import InputError
from sqlscore.sources.reading import Reading

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
UTF8 = "utf-8-sig"
_CHUNK = 2**20


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def open_bytes(path: Path) -> IO[bytes]:
    """The file, unpacked if it is gzip."""
    return cast(IO[bytes], gzip.open(path)) if is_gzip(path) else path.open("rb")


def open_text(path: Path, encoding: str, errors: str = "strict") -> IO[str]:
    """The file as text, with every kind of line end as a line feed."""
    return io.TextIOWrapper(open_bytes(path), encoding, errors)


def marked_encoding(path: Path, given: str | None) -> str:
    """The encoding that the file's first bytes show, else the one given, else UTF-8."""
    with open_bytes(path) as file:
        head = file.read(4096)
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if head.startswith(codecs.BOM_UTF8) or (given and codecs.lookup(given).name == "utf-8"):
        return UTF8
    if given:
        return given
    # Without a mark: a Latin letter has three zero bytes in UTF-32, and one in UTF-16.
    if head.count(0) > len(head) * 0.55:
        return "utf-32-le" if head[0] else "utf-32-be"
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if 0 in head:
        raise InputError(f"{path.name!r} has NUL bytes: it is damaged, or not a text file.")
    return UTF8


def legacy_encoding(path: Path, reading: Reading) -> str:
    """For a file that is not UTF-8: Western Windows, with a warning, unless it is plainly not."""
    example = ""
    with open_bytes(path) as file:
        while chunk := file.read(_CHUNK) + file.readline(_CHUNK):
            for word in re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}", chunk)[
                :200
            ]:
                text = word.decode("cp1252", "replace")
                # Other alphabets give runs of such bytes, and so does UTF-8 that is damaged.
                if "\ufffd" in text or re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]", word):
                    raise InputError(
                        f"{path.name!r} is neither UTF-8 nor Western Windows text: it holds "
                        f"{word!r}. Name its code page, such as encoding='cp1251'. If it mixes "
                        "encodings, save it again as UTF-8."
                    )
                example = example or text
    reading.warn(
        f"{path.name!r} is not UTF-8, and was read as Western Windows text. If {example!r} is "
        "misspelt, name its code page, such as encoding='cp1250'."
    )
    return "cp1252"
