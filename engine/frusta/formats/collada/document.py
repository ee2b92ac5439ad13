"""A COLLADA document's cross-references."""

import math
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from frusta.formats.building.materials import MaterialCache
from frusta.formats.parsing.numbers import floats, quoted


class ColladaDocument:
    """Finds elements by kind and id: exporters give one id to a node, its geometry and its material."""

    def __init__(self, root: Element, cache: MaterialCache) -> None:
        self.root, self.cache, self.context = root, cache, cache.context
        #: The program that wrote the file, in lower case.
        self.tool = " ".join(item.text or "" for item in root.findall("asset/contributor/authoring_tool")).lower()
        self._elements: dict[tuple[str, str], Element] = {}
        for attribute in ("id", "name"):
            for element in root.iter():
                if name := element.get(attribute):
                    self._elements.setdefault((element.tag, name), element)

    def find(self, url: str | None, tag: str) -> Element | None:
        """The element of that kind which `url` names in this document."""
        name = (url or "").strip().removeprefix("#")
        return self._elements.get((tag, name), self._elements.get((tag, unquote(name))))

    def follow(self, url: str | None, tag: str) -> Element | None:
        """Like `find`, with a warning if there is none."""
        if (element := self.find(url, tag)) is None:
            self.context.skip(f"the {tag} {quoted(url or '')} is not in this file and was left out")
        return element


def number_in(element: Element, path: str) -> float | None:
    """The finite number at `path`, if there is one."""
    values = floats(element.findtext(path), f"<{path}>")
    return float(values[0]) if len(values) and math.isfinite(values[0]) else None
