"""Users' files as text, whatever program and system saved them."""

import codecs
import gzip
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from io import BufferedIOBase, IncrementalNewlineDecoder
from pathlib import Path

from giveway._base.errors import InputError

Advance = Callable[[float], None]

MAX_BYTES = 256 * 2**20
MAX_SWELLING = 200
PIECE_BYTES = 4 * 2**20
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp932", "euc_jp", "gb18030", "cp950", "cp949", "cp874", *(f"cp125{n}" for n in "13562")]
_SAMPLE_BYTES = 2**16


def read_text(path: str | os.PathLike[str], encoding: str | None = None, max_bytes: int = MAX_BYTES) -> str:
    """A whole file, unzipped if it is gzip, with "\\n" for line ends and no byte-order mark."""
    return "".join(text_pieces(path, encoding, max_bytes))


def too_large(path: object, max_bytes: int) -> InputError:
    return InputError(
        f"{path} holds more than {max_bytes / 2**20:,.6g} MB, the limit for this kind of file. "
        "Check that it is the right file, or split it."
    )


@contextmanager
def open_bytes(path: str | os.PathLike[str]) -> Iterator[BufferedIOBase]:
    """Open a file for reading. Gzip is known by its content and undone."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, but got a {type(path).__name__}.")
    try:
        file = Path(path).expanduser()
        if file.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if file.exists() and not file.is_file():
            raise InputError(f"{path} is a pipe or device. Save its content to a file, and name that.")
        raw = file.open("rb")
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path} does not exist. Check its name and folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    with raw:
        try:
            yield gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
        except (EOFError, gzip.BadGzipFile, zlib.error):
            raise InputError(
                f"{path} is damaged or cut short: it cannot be unzipped. Copy it again."
            ) from None


def _blocks(path: str | os.PathLike[str], max_bytes: int, advance: Advance | None) -> Iterator[bytes]:
    with open_bytes(path) as file:
        if os.fstat(file.fileno()).st_size > max_bytes:
            raise too_large(path, max_bytes)
        size = stored = 0
        while block := file.read(PIECE_BYTES):
            size += len(block)
            before, stored = stored, os.lseek(file.fileno(), 0, os.SEEK_CUR)
            check_unzipped(path, size, stored, max_bytes)
            if advance:
                advance(stored - before)
            yield block


def check_unzipped(path: object, size: int, stored: int, max_bytes: int) -> None:
    """Refuse content that is too large, or that swells as only a zip bomb does."""
    if size > max_bytes:
        raise too_large(path, max_bytes)
    if size > max(16 * 2**20, MAX_SWELLING * stored):
        raise InputError(
            f"{path} unzips to over {MAX_SWELLING} times its size, which real data does not. "
            "If you trust it, unzip it or save it as CSV first."
        )


def text_pieces(
    path: str | os.PathLike[str], encoding: str | None, max_bytes: int, advance: Advance | None = None
) -> Iterator[str]:
    """The text of `read_text` in pieces of a few MB. `advance` is told how many stored bytes were read."""
    blocks = _blocks(path, max_bytes, advance)
    data = next(blocks, b"")
    marked = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    codec = marked or _named(encoding) or _wide(data)
    decoder = codecs.getincrementaldecoder(codec or "ascii")()
    line_ends = IncrementalNewlineDecoder(None, translate=True)
    line = 1
    while data:
        following = next(blocks, b"")
        # Plain ASCII says nothing of the encoding, so the choice waits for the first piece that does.
        if codec is None and not data.isascii() and b"\0" not in data:
            codec = _guess(data + following, whole=len(following) < PIECE_BYTES)
            decoder = codecs.getincrementaldecoder(codec)()
            if codec != "utf-8":
                _mention_guess(str(path), codec)
        try:
            text = line_ends.decode(decoder.decode(data, not following), not following)
        except UnicodeError as error:
            if codec is None:
                raise _not_text(path) from None
            line += data.count(b"\n", 0, getattr(error, "start", 0))
            raise InputError(
                f"{path}, line {line}: this is not {codec} text. Save the file as UTF-8; for a table you "
                "can also name its encoding with --encoding."
            ) from None
        if "\0" in text:
            raise _not_text(path)
        yield text.lstrip("\ufeff") if line == 1 else text
        line += text.count("\n")
        data = following


@cache  # once a file, however often it is opened
def _mention_guess(path: str, codec: str) -> None:
    print(f"Note: {path} is read as {codec}. If names look wrong, save it as UTF-8.", file=sys.stderr)


def _not_text(path: object) -> InputError:
    return InputError(f"{path} is not a text file. Check that it is the right one, or save it as plain text.")


def _named(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "a".encode(encoding)  # unlike a lookup, this refuses codecs that are not for text
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a text encoding. Try utf-8, cp1252 or cp932.") from None
    return codecs.lookup(encoding).name


def _wide(data: bytes) -> str | None:
    """UTF-16 or UTF-32 without a mark, known by where the zero bytes of its ASCII characters fall."""
    head = data[:4096]
    zero = tuple(head[start::4].count(0) > len(head) / 16 for start in range(4))
    patterns: dict[tuple[int, ...], str] = {
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
    }
    return patterns.get(zero)


def _decoded(data: bytes, codec: str, whole: bool) -> str | None:
    try:
        return codecs.getincrementaldecoder(codec)().decode(data, whole)
    except UnicodeError:
        return None


def _guess(data: bytes, whole: bool) -> str:
    """The likeliest encoding of bytes that are not all ASCII."""
    if _decoded(data, "utf-8", whole) is not None:
        return "utf-8"
    lines = (line for line in data.splitlines() if not line.isascii())
    sample = b"\n".join(dict.fromkeys(lines))[:_SAMPLE_BYTES]
    # UTF-8 with a few stray bytes stays UTF-8, so that their line is named and the rest is not garbled.
    lenient = sample.decode("utf-8", "replace")
    stray = lenient.count("\ufffd")
    if len(re.findall("[^\0-\x7f]", lenient)) - stray > 2 * stray:
        return "utf-8"
    # Accented Latin often decodes as Shift-JIS too, but only to lone, rare or half-width characters.
    japanese = _decoded(sample, "cp932", False) or ""
    runs = re.findall("[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]{2,}|[\u3000\uff01-\uff5e]", japanese)
    common = sum(letter.encode("cp932")[0] <= 0x98 for run in runs for letter in run)
    if 2 * common > len(re.findall("[^\0-\x7f]", japanese)):
        return "cp932"
    # Statistical detection errs on a few accents among numbers, so it is kept for other scripts.
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 2 * in_words > len(re.findall(rb"[\x80-\xff]", sample)):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    return "cp1252" if _decoded(data, "cp1252", whole) is not None else "latin-1"
