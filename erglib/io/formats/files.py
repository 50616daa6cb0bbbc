"""Read a file's bytes, decompress them and decode them."""

import codecs
import gzip
import io
import math
import zlib
from contextlib import suppress
from pathlib import Path

import charset_normalizer

from erglib.io.formats.unsupported import validate_signature

CHUNK_BYTES = 2**24
MAX_UNPACKED_BYTES = 2**30
ALWAYS_ALLOWED_BYTES = 2**25
MAX_COMPRESSION_RATIO = 200  # applies above ALWAYS_ALLOWED_BYTES; edge lists reach about 10
DEFAULT_LEGACY_ENCODING = "cp1252"
MAX_MESS_RATIO = 0.2  # charset_normalizer's default threshold
UNICODE_ENCODINGS = ["utf_8", "utf_16", "utf_32"]


def read_bytes(path: Path) -> bytes:
    """Return a file's content, decompressed if gzip. Raises ValueError if empty or unreadable."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    if content.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(io.BytesIO(content)) as archive:
                while archive.read(CHUNK_BYTES):  # check the size before allocating it
                    validate_unpacked_size(path.name, len(content), archive.tell())
            content = gzip.decompress(content)
        except (OSError, EOFError, zlib.error) as error:
            raise ValueError(f"{path.name} is a damaged gzip file: {error}.") from None
    if not content.strip():
        raise ValueError(f"{path.name} is empty.")
    validate_signature(content, path.name)
    return content


def validate_unpacked_size(name: str, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > (
        limit := min(
            max(ALWAYS_ALLOWED_BYTES, MAX_COMPRESSION_RATIO * packed_bytes), MAX_UNPACKED_BYTES
        )
    ):
        raise ValueError(
            f"{name} unpacks to more than {limit / 2**20:,.0f} MB, the limit for a file of its "
            "size. If it really is a network, unpack it yourself and give the plain file."
        )


def decode_text(content: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    """Return the text and its encoding. `encoding` applies only to content that is not Unicode."""
    try:
        legacy_encoding = codecs.lookup(encoding or DEFAULT_LEGACY_ENCODING).name
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Try one such as gbk or cp1251.") from None
    # charset_normalizer can rank a legacy encoding above valid UTF-8, as for a file with "£".
    if not content.isascii() and b"\0" not in content:
        with suppress(UnicodeDecodeError):
            return _strip_markers(content.decode("utf-8")), "utf-8"
    match = charset_normalizer.from_bytes(
        content,
        cp_isolation=[*UNICODE_ENCODINGS, legacy_encoding],  # more candidates misread short files
        threshold=math.inf if encoding else MAX_MESS_RATIO,  # trust an explicit encoding
    ).best()
    if match is None or "\0" in str(match):
        raise ValueError(
            f"{name} is not text in UTF-8, UTF-16 with a byte-order mark, or {legacy_encoding}. "
            "Give the option `encoding`, such as cp1252, gbk, shift_jis, cp1251 or utf-16-le, "
            "or save the file as UTF-8."
        )
    detected_encoding = codecs.lookup(match.encoding).name
    if detected_encoding == DEFAULT_LEGACY_ENCODING:
        _validate_single_encoding(content, name)
    return _strip_markers(str(match)), detected_encoding


def _strip_markers(text: str) -> str:
    """Remove byte-order marks and DOS's end-of-file character."""
    return text.replace("\ufeff", "").rstrip("\x1a")


def _validate_single_encoding(content: bytes, name: str) -> None:
    """Raise ValueError if Windows-1252 `content` also has one of its characters in UTF-8.

    An id with that character would have two spellings. Other UTF-8 sequences occur by chance.
    """
    utf8_text = content.decode("utf-8", errors="ignore")
    if not utf8_text.encode(DEFAULT_LEGACY_ENCODING, errors="ignore").isascii():
        raise ValueError(
            f"{name} mixes the encodings UTF-8 and Windows-1252, as when two files are joined. "
            "Save each part as UTF-8, and join them again."
        )
