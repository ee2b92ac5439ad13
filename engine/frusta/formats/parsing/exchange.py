"""The text of ISO 10303-21 exchange files, which STEP and IFC both are."""

import re

from frusta.errors import LoadError
from frusta.formats.parsing.text import decode_text


def exchange_text(data: bytes, kind: str) -> str:
    """The file in ASCII, as the standard has it. One cut short is refused: libraries would read what there is."""
    text = decode_text(data)
    start, end = text.find("ISO-10303-21"), text.rfind("END-ISO-10303-21")
    if start < 0 or start > end >= 0:
        raise LoadError(f"it is not {kind} text: it does not begin with 'ISO-10303-21'")
    if end < 0:
        raise LoadError("it is cut short: it does not end with 'END-ISO-10303-21'")
    text = text[start:end] + "END-ISO-10303-21;\n"
    # Exporters write names in UTF-8 or a code page, where the standard has escapes.
    return text if text.isascii() else re.sub(r"[^\0-\x7f]+", _escaped, text)


def _escaped(match: re.Match[str]) -> str:
    return f"\\X2\\{match[0].encode('utf-16-be').hex().upper()}\\X0\\"
