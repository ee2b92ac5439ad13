"""The volumes that slicers keep among an object's meshes but never print: modifiers, blockers and the like."""

from collections import defaultdict
from xml.etree.ElementTree import Element

import numpy as np

from frusta.formats.context import LoadContext
from frusta.formats.parsing.archive import Archive
from frusta.formats.parsing.markup import parse_xml
from frusta.scene.base.values import Array

_BAMBU, _PRUSA = "Metadata/model_settings.config", "Metadata/Slic3r_PE_model.config"
_CURA_HELPERS = {"infill_mesh", "cutting_mesh", "anti_overhang_mesh"}


class SlicerSettings:
    """Bambu Studio and OrcaSlicer mark an object's components, and PrusaSlicer ranges of its triangles."""

    def __init__(self, archive: Archive, context: LoadContext) -> None:
        self._context = context
        self._parts: dict[str, list[Element]] = {}
        self._ranges: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        for item in parse_xml(archive.read(_BAMBU), context).iter("object") if _BAMBU in archive else ():
            self._parts[item.get("id", "")] = item.findall("part")
        for item in parse_xml(archive.read(_PRUSA), context).iter("object") if _PRUSA in archive else ():
            for volume in item.iter("volume"):
                given = {entry.get("key"): entry.get("value", "") for entry in volume.iter("metadata")}
                kind = given.get("volume_type") or ("modifier" if given.get("modifier") == "1" else "ModelPart")
                if kind != "ModelPart":
                    first, last = int(volume.get("firstid", 0)), int(volume.get("lastid", -1))
                    self._ranges[item.get("id", "")].append((first, last, kind))

    def printed_components(self, number: str, components: list[dict[str, str]]) -> list[dict[str, str]]:
        """Those of an object's components that are printed."""
        parts = self._parts.get(number, [])
        if [part.get("id") for part in parts] != [component.get("objectid") for component in components]:
            by_id = {part.get("id"): part for part in parts}  # otherwise by order: one mesh may serve in two roles
            parts = [by_id.get(component.get("objectid"), Element("part")) for component in components]
        kinds = [part.get("subtype", "normal_part") for part in parts]
        for kind in set(kinds) - {"normal_part"}:
            _note(kind, self._context)
        return [component for component, kind in zip(components, kinds, strict=True) if kind == "normal_part"]

    def printed_triangles(self, number: str, count: int) -> Array:
        """Which of an object's triangles are printed."""
        printed = np.ones(count, bool)
        for first, last, kind in self._ranges.get(number, ()):
            printed[max(first, 0) : max(last + 1, 0)] = False
            _note(kind, self._context)
        return printed


def is_cura_helper(name: str, value: str, context: LoadContext) -> bool:
    """Whether an object's metadata entry says that Cura does not print it."""
    helper = name.removeprefix("cura:") in _CURA_HELPERS and value.strip().lower() == "true"
    if helper:
        _note(name, context)
    return helper


def _note(kind: str, context: LoadContext) -> None:
    context.corrected = True
    if "negative" in kind.lower():
        context.skip("its slicer's negative volumes were left out, and are not cut from the parts")
    else:
        context.skip("its slicer's modifiers and support volumes, which are not printed, were left out")
