"""Bytes into text, whatever they were saved as."""

import codecs

from pensiun.schemas.errors import refusal

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def marked_encoding(head: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def is_markup(content: bytes) -> bool:
    head = content[:400].decode(marked_encoding(content) or "latin-1", errors="ignore")
    return head.lstrip().startswith("<")


def to_utf8(content: bytes, label: str, encoding: str | None = None) -> tuple[bytes, str]:
    """The content as UTF-8 with no byte-order mark, and the encoding that it was read in."""
    known = marked_encoding(content) or encoding
    if not known and content.isascii():
        return content, "utf-8"
    # Windows in Indonesian and in English saves as cp1252.
    for candidate in [known] if known else ["utf-8", "cp1252"]:
        try:
            return content.decode(candidate).lstrip("\ufeff").encode(), candidate
        except UnicodeError:
            continue
    if not known:
        from charset_normalizer import from_bytes

        if (guess := from_bytes(content).best()) is not None:
            return str(guess).encode(errors="replace"), guess.encoding
    raise refusal("unknown-encoding", label, encoding=known or "a known encoding")
