"""Animation clips."""

import re
from collections.abc import Iterator, Mapping, Sized

import numpy as np
from numpy.typing import NDArray

from frusta.formats.gltf.accessors import Accessors
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import InvalidValueError, JsonObject, checked_index
from frusta.formats.gltf.nodes import unit_quaternions
from frusta.formats.gltf.pointers import PointerOwners, PointerTarget
from frusta.scene.animation.clips import PATH_WIDTHS, Channel, Clip, PropertyChannel

_PATHS = {
    "translation": ("position", "VEC3"),
    "rotation": ("rotation", "VEC4"),
    "scale": ("scale", "VEC3"),
    "weights": ("weights", "SCALAR"),
    "extensions/KHR_node_visibility/visible": ("visible", "SCALAR"),
}
_NODE_POINTER = re.compile(r"/nodes/([0-9]{1,9})/(.+)")
_INTERPOLATIONS = {"LINEAR": "linear", "STEP": "step", "CUBICSPLINE": "cubic"}


def read_clips(
    document: GltfDocument,
    accessors: Accessors,
    row_of_node: NDArray[np.int32],
    copies: Mapping[int, list[int]],
    morph_weights: Mapping[int, Sized],
    owners: PointerOwners,
) -> list[Clip]:
    """One clip for each animation, even an empty one, so that indices are the file's."""

    def read(channel: JsonObject, samplers: list[JsonObject]) -> Iterator[tuple[object, Channel]]:
        target = channel.child("target")
        extension = target.extension("KHR_animation_pointer")
        pointer = extension.text("pointer") if extension else None
        if extension and (match := _NODE_POINTER.fullmatch(pointer or "")) and match[2] in _PATHS:
            node, key = checked_index(int(match[1]), len(row_of_node), extension.at("pointer"), "nodes"), match[2]
        elif pointer is not None:
            if (targets := owners.targets(pointer)) is None:
                document.context.skip(f"{channel.place} was left out: {pointer[:200]} cannot be animated")
            for found in targets or ():
                if keys := _property_channel(document, accessors, _sampler(channel, samplers), found):
                    yield (found.node, pointer), keys
            return
        elif "node" in target and target.text("path") in _PATHS:
            node, key = document.index(target, "node", "nodes"), target.text("path")
        else:
            if "extensions" not in target:  # An extension has had its own warning.
                document.context.skip(f"{channel.place} was left out: it animates no property of a node")
            return
        (path, kind), sampler = _PATHS[key], _sampler(channel, samplers)
        for row in row_of_node[[node, *copies.get(node, ())]].tolist():
            width = len(morph_weights.get(row, ())) if path == "weights" else PATH_WIDTHS[path]
            if row >= 0 and width and (values := _keys(document, accessors, sampler, path, kind, width)):
                yield (row, path), Channel(row, path, *values)

    clips = []
    for index, animation in enumerate(document.root.children("animations")):
        channels: dict[object, Channel] = {}
        with document.optional("an animation"):
            samplers = animation.children("samplers")
            for channel in animation.children("channels"):
                with document.optional("an animation channel"):
                    channels.update(read(channel, samplers))
        clips.append(Clip(animation.name or f"clip {index}", list(channels.values())))
    return clips


def _sampler(channel: JsonObject, samplers: list[JsonObject]) -> JsonObject:
    return samplers[checked_index(channel.numeric("sampler"), len(samplers), channel.at("sampler"), "samplers")]


def _property_channel(
    document: GltfDocument, accessors: Accessors, sampler: JsonObject, target: PointerTarget
) -> PropertyChannel | None:
    width = len(target.rest)
    if not (read := _keys(document, accessors, sampler, "property", f"VEC{width}" if width > 1 else "SCALAR", width)):
        return None
    (times, values, interpolation), (attribute, unit, low, high, optional) = read, target.property
    return PropertyChannel(
        target.node, "property", times, values * unit, interpolation,
        owner=target.owner, attribute=attribute, rest=target.rest, low=low, high=high, optional=optional,
    )  # fmt: skip


def _keys(
    document: GltfDocument, accessors: Accessors, sampler: JsonObject, path: str, kind: str, width: int
) -> tuple[NDArray[np.float64], NDArray[np.float64], str] | None:
    """A sampler's times, values and interpolation."""
    interpolation = sampler.choice("interpolation", _INTERPOLATIONS, "LINEAR", lax=True)
    times = accessors.floats(sampler, "input", "SCALAR")[:, 0]
    # Only the count of numbers matters, and exporters group weights into vectors or write vectors as scalars.
    kinds = (kind, "SCALAR", "VEC2", "VEC3", "VEC4") if path == "weights" else (kind, "SCALAR")
    stored = accessors.floats(sampler, "output", *dict.fromkeys(kinds), unit=path in ("rotation", "weights"))
    shape = (len(times), 3, width) if interpolation == "cubic" else (len(times), width)
    if stored.size != np.prod(shape):
        raise InvalidValueError(
            f"{sampler.place} has {len(times):,} keys, which need {np.prod(shape):,} numbers, not {stored.size:,}"
        )
    if not len(times) or (times[1:] < times[:-1]).any():
        document.context.skip(f"{sampler.place} was left out: its times are missing or run backwards")
        return None
    values = stored.reshape(shape).astype(np.float64)
    if path == "rotation":
        keys = values[:, 1] if interpolation == "cubic" else values
        keys[:] = unit_quaternions(keys)
    elif path == "visible":
        values = (values != 0).astype(np.float64)
    return times.astype(np.float64), values, interpolation
