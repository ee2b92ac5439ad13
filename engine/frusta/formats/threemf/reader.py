"""3MF: the core, with the materials extension and the production extension's further model parts."""

from array import array
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.materials import MaterialCache
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.formats.parsing.archive import Archive, member_key
from frusta.formats.parsing.markup import local_name, parse_xml, scan_xml
from frusta.formats.parsing.numbers import floats
from frusta.formats.threemf.properties import PropertyGroups
from frusta.formats.threemf.slicers import SlicerSettings, is_cura_helper
from frusta.formats.units import UNITS, named_unit
from frusta.scene.assets.parts import Part
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_GROUPS = {"basematerials", "colorgroup", "texture2d", "texture2dgroup", "compositematerials", "multiproperties"}
_LEFT_OUT = {"beamlattice": "beam lattices", "booleanshape": "boolean shapes", "displacementmesh": "displaced meshes"}


@dataclass
class _Object:
    attributes: dict[str, str]
    coordinates: "array[float]" = field(default_factory=lambda: array("d"))
    corners: "array[int]" = field(default_factory=lambda: array("q"))
    #: For each triangle with properties of its own: its number, the group, and an index for each corner.
    painted: "array[int]" = field(default_factory=lambda: array("q"))
    components: list[dict[str, str]] = field(default_factory=list)
    printed: bool = True


class _ModelPart:
    """One model part. Vertices and triangles go straight into arrays: a tree of them would take 50 times more."""

    def __init__(self, data: bytes, cache: MaterialCache) -> None:
        self.objects: dict[str, _Object] = {}
        self.items: list[dict[str, str]] = []
        self.unit = UNITS["mm"]
        self.properties = PropertyGroups(cache)
        self._context, self._object, self._group = cache.context, _Object({}), Element("")
        self._metadata = ""
        scan_xml(data, cache.context, self._start, text=self._text if b"cura:" in data else None)

    def _text(self, text: str) -> None:
        if self._metadata and is_cura_helper(self._metadata, text, self._context):
            self._object.printed = False

    def _start(self, tag: str, given: dict[str, str]) -> None:
        try:
            if tag.endswith("vertex"):
                try:
                    self._object.coordinates.extend((float(given["x"]), float(given["y"]), float(given["z"])))
                except ValueError:
                    x, y, z = floats(f"{given['x']} {given['y']} {given['z']}", "a vertex")
                    self._object.coordinates.extend((x, y, z))
            elif tag.endswith("triangle"):
                self._object.corners.extend((int(given["v1"]), int(given["v2"]), int(given["v3"])))
                if len(given) > 3:
                    self._paint(given)
            else:
                self._structure(local_name(tag), {local_name(name): value for name, value in given.items()})
        except KeyError as error:
            raise LoadError(f"a <{tag}> lacks the attribute {error}") from error
        except (ValueError, OverflowError) as error:
            raise LoadError(f"a <{tag}> has a value that is not a usable number ({error})") from error

    def _paint(self, given: dict[str, str]) -> None:
        if "p1" in given and (group := given.get("pid") or self._object.attributes.get("pid")):
            first = given["p1"]
            indices = int(first), int(given.get("p2") or first), int(given.get("p3") or first)
            self._object.painted.extend((len(self._object.corners) // 3 - 1, int(group), *indices))
        elif "paint_color" in given or "slic3rpe:mmu_segmentation" in given:
            self._context.skip("colours painted on in a slicer are not drawn")

    def _structure(self, tag: str, given: dict[str, str]) -> None:
        self._metadata = given.get("name", "") if tag == "metadata" else ""
        if tag == "model":
            self.unit = named_unit(given.get("unit", "")) or self.unit
        elif tag == "object":
            self._object = self.objects[given["id"].strip()] = _Object(given)
        elif tag == "component":
            self._object.components.append(given)
        elif tag == "item":
            self.items.append(given)
        elif tag in _GROUPS:
            self._group = self.properties.groups[int(given["id"])] = Element(tag, given)
        elif tag in ("base", "color", "tex2coord", "composite", "multi"):
            self._group.append(Element(tag, given))
        elif tag in _LEFT_OUT:
            self._context.skip(f"its {_LEFT_OUT[tag]} were left out")

    def parts(self, item: _Object, name: str, printed: Array) -> tuple[Part, ...]:
        triangles = np.array(item.corners).reshape(-1, 3)
        paint = np.full((len(triangles), 4), int(item.attributes.get("pindex") or 0))
        paint[:, 0] = int(item.attributes.get("pid") or -1)
        painted = np.array(item.painted).reshape(-1, 5)
        paint[painted[:, 0]] = painted[:, 1:]
        return self.properties.parts(
            np.array(item.coordinates).reshape(-1, 3), triangles[printed], paint[printed], name
        )


def read_3mf(data: bytes, context: LoadContext) -> Model:
    """A node for each build item, and under it one for each component."""
    archive, cache = Archive(data, context), MaterialCache(context, double_sided=False)
    cache.read = archive.read
    root = _root_part(archive, context)
    documents = {root: _ModelPart(archive.read(root), cache)}
    context.unit = documents[root].unit
    slicer = SlicerSettings(archive, context)
    contents: dict[tuple[str, str], FileNode] = {}
    pending: list[tuple[str, list[dict[str, str]], FileNode]] = []

    def place(reference: dict[str, str], part: str) -> FileNode:
        part, number = member_key(reference.get("path", part)), reference.get("objectid", "").strip()
        if part not in documents:
            documents[part] = _ModelPart(archive.read(part), cache)
        if (item := documents[part].objects.get(number)) is None:
            raise LoadError(f"it places object {number!r}, which {part!r} does not define")
        if (part, number) not in contents:
            name = item.attributes.get("name") or f"object {number}"
            listed = number if part == root else "?"  # slicers' settings name the root part's objects
            printed = slicer.printed_triangles(listed, len(item.corners) // 3) & item.printed
            contents[part, number] = FileNode(name, documents[part].parts(item, name, printed))
            pending.append((part, slicer.printed_components(listed, item.components), contents[part, number]))
        content = contents[part, number]
        # The list of children is shared, and filled in below.
        return FileNode(content.name, content.parts, _transform(reference.get("transform")), content.children)

    items = documents[root].items
    if not items:
        used = {part.get("objectid") for item in documents[root].objects.values() for part in item.components}
        items = [{"objectid": number} for number in documents[root].objects if number not in used]
    roots = [place(item, root) for item in items]
    while pending:
        part, components, content = pending.pop()
        content.children += [place(component, part) for component in components]
    return build_model(roots, context)


def _root_part(archive: Archive, context: LoadContext) -> str:
    if "_rels/.rels" in archive:
        for relation in parse_xml(archive.read("_rels/.rels"), context):
            if relation.get("Type", "").endswith("/3dmodel") and relation.get("Target", "") in archive:
                return member_key(relation.attrib["Target"])
    models = [name for name in archive.names if name.endswith(".model")]
    if not models:
        raise LoadError("the archive holds no 3D model part")
    return min(models, key=lambda name: (not name.endswith("3dmodel.model"), name.count("/")))


def _transform(text: str | None) -> Array | None:
    if not len(values := floats(text, "a transform")):
        return None
    if len(values) != 12:
        raise LoadError(f"a transform has {len(values)} numbers, not 12")
    return np.vstack([values.reshape(4, 3).T, (0, 0, 0, 1)])  # 3MF multiplies row vectors
