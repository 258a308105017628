"""From a path to the bytes that it holds: gzip, bzip2, xz and a zip of one file, within the limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from distsim import limits
from distsim.text.source import Source

_STREAMS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
_ZIP = b"PK\x03\x04"
_OFFICE_MEMBERS = {"[Content_Types].xml", "mimetype"}


class Content(NamedTuple):
    data: bytes
    name: str  # in a zip archive, the member's
    container: str | None  # xlsx, parquet, npy, npz or folder; None for text


class Allowance:
    """How many bytes a file may unpack to."""

    def __init__(self, file: Source, max_bytes: int | None = None) -> None:
        self._file = file
        max_bytes = limits.MAX_FILE_BYTES if max_bytes is None else max_bytes
        self.most = min(max_bytes, limits.memory_bytes() // limits.MEMORY_PER_FILE_BYTE)
        reason = "the limit" if self.most == max_bytes else "all that this machine's memory can parse"
        self.too_large = f"more than {self.most / 2**20:,.4g} MiB, which is {reason}"

    def excess(self, unpacked: int, packed: int) -> str | None:
        """The limit that these sizes pass, if any."""
        if unpacked > self.most:
            return self.too_large
        if unpacked > max(limits.UNPACK_RATIO_FROM_BYTES, limits.MAX_UNPACK_RATIO * packed):
            return (
                f"more than {limits.MAX_UNPACK_RATIO} times its size, "
                "which is the limit; if that is intended, unpack it first"
            )
        return None

    def check(self, unpacked: int, packed: int) -> None:
        if excess := self.excess(unpacked, packed):
            raise self._file.error(f"the file unpacks to {excess}")


def read_content(file: Source, allowance: Allowance) -> Content:
    """A folder or a plain Parquet file gives no data, since only some of it may be needed."""
    if file.path.is_dir() or is_parquet(file.path):
        return Content(b"", file.path.name, "folder" if file.path.is_dir() else "parquet")
    data, name = _read(file, allowance), file.path.name
    for method, (signature, opener) in _STREAMS.items():
        if re.match(signature, data):
            packed = io.BytesIO(data)
            with _named_damage(file, method), opener(packed) as stream:
                data = _drain(stream, packed, allowance)
            break
    if data.startswith(_ZIP) and not _container(file, data, allowance):
        data, name = _only_member(file, data, allowance)
    container = _container(file, data, allowance)
    if not container and (
        data.startswith(_ZIP) or any(re.match(mark, data) for mark, _ in _STREAMS.values())
    ):
        raise file.error("this is packed twice; unpack it once")
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
        raise file.error("this is a tar archive; unpack it, and name the file to read")
    return Content(data, name, container)


def is_parquet(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as stream:
                return _starts_as_parquet(stream.read(4096))
    return False


def _starts_as_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\0" in data


def _read(file: Source, allowance: Allowance) -> bytes:
    try:
        status = file.path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise file.error("this is a device or pipe, not a file")
        if status.st_size > allowance.most:
            raise file.error(f"the file holds {allowance.too_large}")
        return file.path.read_bytes()
    except FileNotFoundError:
        raise file.error("no such file") from None
    except OSError as error:
        raise file.error(f"cannot be read: {error.strerror}") from None


@contextmanager
def _named_damage(file: Source, method: str) -> Iterator[None]:
    try:
        yield
    except EOFError:
        raise file.error(f"the {method} data is cut short") from None
    except zipfile.BadZipFile as error:
        raise file.error(f"the zip archive or workbook is cut short or damaged: {error}") from None
    except (OSError, zlib.error, lzma.LZMAError, NotImplementedError, UnicodeError) as error:
        raise file.error(f"the {method} data is damaged: {error}") from None


def _drain(stream: Any, packed: io.BytesIO, allowance: Allowance) -> bytes:
    unpacked = io.BytesIO()
    while unpacked.write(stream.read(2**20)):
        allowance.check(unpacked.tell(), packed.tell())
    return unpacked.getvalue()


def _container(file: Source, data: bytes, allowance: Allowance) -> str | None:
    if _starts_as_parquet(data):
        return "parquet"
    if data.startswith(b"\x93NUMPY"):
        return "npy"
    if not data.startswith(_ZIP):
        return None
    with _named_damage(file, "zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never gives more of a member than its declared size.
        allowance.check(sum(member.file_size for member in archive.infolist()), len(data))
        names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "xlsx"
    if _OFFICE_MEMBERS & set(names):
        raise file.error("this is an office document, but no .xlsx workbook; save the sheet as .xlsx or CSV")
    return "npz" if all(name.endswith(".npy") for name in names) else None


def _only_member(file: Source, data: bytes, allowance: Allowance) -> tuple[bytes, str]:
    packed = io.BytesIO(data)
    with _named_damage(file, "zip"), zipfile.ZipFile(packed) as archive:
        members = [
            member
            for member in archive.infolist()
            if not re.search(r"/$|^__MACOSX/|(^|/)\.DS_Store$", member.filename)
        ]
        if len(members) != 1:
            names = ", ".join(member.filename[:40] for member in members[:4])
            raise file.error(
                f"this zip archive holds {len(members)} files ({names}); unpack it, and name the one to read"
            )
        if members[0].flag_bits & 1:
            raise file.error("this zip archive has a password; unpack it first")
        with archive.open(members[0]) as stream:
            return _drain(stream, packed, allowance), members[0].filename
