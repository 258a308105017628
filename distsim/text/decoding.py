"""From bytes to clean text: encodings and line ends."""

from __future__ import annotations

import codecs
import re

from distsim.text.source import Source

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Office document; save the sheet as .xlsx or CSV",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
    b"\x80\x04\x95": "a Python pickle, which could run code; save the data in another format",
    b"\x80\x05\x95": "a Python pickle, which could run code; save the data in another format",
    b"ARROW1": "an Arrow or Feather table; save it as Parquet or CSV",
    b"%PDF-": "a PDF document, not plain text",
    b"{\\rtf": "rich text; save it as plain text",
    b"version https://git-lfs": "a Git LFS pointer, not the data; run `git lfs pull`",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f\ud800-\udfff]")
_XML_ENCODING = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']([\w.-]+)""")
_ASK_FOR_ENCODING = "save it as UTF-8, or name its code page, as in `input.encoding: cp1251`"


def decode(file: Source, data: bytes, encoding: str | None) -> str:
    """Text with `\\n` line ends. A byte-order mark outranks `encoding`, which outranks any guess."""
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise file.error(f"this is {kind}")
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _wide_encoding(data) or _declared_encoding(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise file.error(f"'{known}' is no known text encoding; try utf-8, cp1252 or shift_jis") from None
    except UnicodeDecodeError as error:
        line = _unix_lines(data[: error.start].decode(known or "utf-8", "replace")).count("\n") + 1
        if known:
            raise file.error(f"the text is not valid {known}: {error.reason}", line) from None
        text = _western_text(file, data, line)
    except ValueError as error:
        raise file.error(f"cannot be decoded as {known!r}: {error}") from None

    # DOS ends a file with Ctrl-Z. Joined or pasted files carry invisible marks, which would alter a label.
    text = _unix_lines(text).rstrip("\x1a").replace("\ufeff", "").replace("\u200b", "")
    if control := _CONTROL.search(text):
        raise file.error(
            f"this is binary data, not text: it holds the control character {ord(control[0]):#04x}",
            text.count("\n", 0, control.start()) + 1,
        )
    return text


def _unix_lines(text: str) -> str:
    # A second conversion to CRLF gives CR CR LF, which is still one line end.
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        if ending[0] in text:  # which is found far more quickly than a longer string
            text = text.replace(ending, "\n")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, known by where the zero bytes of ASCII characters fall."""
    sample = data[:4096]
    zeros = [sample[start::4].count(0) / max(1, len(sample[start::4])) for start in range(4)]
    if zeros[3] == 1 and zeros[2] > 0.9 and zeros[0] < 0.2:
        return "utf-32-le"
    if zeros[0] == 1 and zeros[1] > 0.9 and zeros[3] < 0.2:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.3 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _declared_encoding(data: bytes) -> str | None:
    declared = _XML_ENCODING.match(data)
    # A declaration that can be read as ASCII is wrong to claim UTF-16: the file was saved again.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _western_text(file: Source, data: bytes, line: int) -> str:
    """Windows-1252 with a notice, where the bytes look like the odd accent among plain letters."""
    if _CONTROL.search(data[:4096].rstrip(b"\x1a").decode("latin-1")):
        raise file.error("this is binary data, not text")
    other_script = re.search(
        rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{3}|(?:[\x80-\xff][@-~]){3}[\x80-\xff]", data
    )
    partly_utf8 = re.search(rb"\xc3[\x80-\xbf]", data)
    if other_script or partly_utf8:
        raise file.error(f"the text is not UTF-8, and its encoding is unclear; {_ASK_FOR_ENCODING}", line)
    text = data.decode("cp1252")
    first = next(match.start() for match in re.finditer(r"[^\x00-\x7f]", text))
    sample = " ".join(text[max(0, first - 12) : first + 12].split())
    file.notice(
        f"not UTF-8, so read as Windows-1252. If '{sample}' near line {line} looks wrong, {_ASK_FOR_ENCODING}"
    )
    return text
