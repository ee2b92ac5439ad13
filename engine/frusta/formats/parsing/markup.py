"""Parsing untrusted XML in any encoding. Entities are refused, and every element counts against the limits."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.parsing.text import decode_text, marked_encoding

_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r"))
_ELEMENT_BYTES, _ATTRIBUTE_BYTES = 128, 32


def scan_xml(
    data: bytes,
    context: LoadContext,
    start: Callable[[str, dict[str, str]], object],
    end: Callable[[str], object] | None = None,
    text: Callable[[str], object] | None = None,
) -> None:
    """Call the handlers for each element. Names keep their prefixes, which exporters forget to declare."""
    data = _as_utf8(data)
    context.reserve(data.count(b"<") * _ELEMENT_BYTES + data.count(b"=") * _ATTRIBUTE_BYTES, "its XML elements")
    # Exporters copy names into the file without escaping them.
    data = re.sub(rb"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9A-Fa-f]+);)", b"&amp;", data.translate(None, _CONTROLS))
    parser = expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.EntityDeclHandler = parser.AttlistDeclHandler = _refuse_declaration
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    try:
        parser.Parse(data.lstrip(), False)
    except expat.ExpatError as error:
        raise LoadError(f"its XML is damaged ({error})") from error
    try:
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise LoadError(f"its XML is cut short ({error})") from error


def parse_xml(data: bytes, context: LoadContext) -> Element:
    """The tree of a document, without prefixes on its tags."""
    builder = TreeBuilder()
    scan_xml(
        data,
        context,
        lambda tag, attributes: builder.start(local_name(tag), attributes),
        lambda tag: builder.end(local_name(tag)),
        builder.data,
    )
    return builder.close()


def local_name(name: str) -> str:
    """A tag's or an attribute's name without its prefix."""
    return name.rpartition(":")[2]


def _refuse_declaration(*_: object) -> None:
    raise LoadError("its XML declares entities or default attributes, which can expand without bound")


def _as_utf8(data: bytes) -> bytes:
    """Recode to UTF-8. The declared encoding is tried last, since editors recode a file without changing it."""
    if marked_encoding(data) is None:
        try:
            return data if data.isascii() else data.decode().encode()
        except UnicodeDecodeError:
            if declared := re.match(rb"""\s*<\?xml[^>]{0,80}encoding\s*=\s*["']([\w-]+)""", data):
                try:
                    if (text := data.decode(declared[1].decode())).lstrip().startswith("<"):
                        return text.encode()
                except (LookupError, UnicodeError):
                    pass
    return decode_text(data).encode()
