"""Decoding text whose encoding is not stated."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1250", "cp1253"]


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:64]
    if len(head) >= 4:
        even, odd = head[0::2], head[1::2]
        if 0 not in even and odd.count(0) > len(odd) // 2:
            return "utf-16-le"
        if 0 not in odd and even.count(0) > len(even) // 2:
            return "utf-16-be"
    return None


def decode_text(data: bytes) -> str:
    """Decode Unicode or a legacy code page, without the byte-order mark. Never fails.

    Only names depend on the code page, as the keywords and numbers of every model format are ASCII.
    """
    if encoding := marked_encoding(data):
        return data.decode(encoding, "replace").lstrip("\ufeff")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode(_guess_code_page(data), "replace")


def _guess_code_page(data: bytes) -> str:
    sample = b"\n".join([line[:400] for line in data.splitlines() if not line.isascii()][:200])
    # Western words have an accent here and there; words in other scripts are runs of high bytes.
    longest_run = max(
        map(len, sample.translate(bytes(32 if byte < 128 else 120 for byte in range(256))).split()), default=0
    )
    if longest_run < 3:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding
