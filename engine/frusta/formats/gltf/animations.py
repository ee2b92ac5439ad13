"""Animation clips."""

from collections.abc import Mapping, Sized

import numpy as np
from numpy.typing import NDArray

from frusta.errors import LoadError
from frusta.formats.gltf.accessors import Accessors
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import JsonObject, checked_index
from frusta.formats.gltf.nodes import unit_quaternions
from frusta.scene.animation.clips import Channel, Clip

_PATHS = {
    "translation": ("position", "VEC3"),
    "rotation": ("rotation", "VEC4"),
    "scale": ("scale", "VEC3"),
    "weights": ("weights", "SCALAR"),
}
_INTERPOLATIONS = {"LINEAR": "linear", "STEP": "step", "CUBICSPLINE": "cubic"}


def read_clips(
    document: GltfDocument, accessors: Accessors, row_of_node: NDArray[np.int32], morph_weights: Mapping[int, Sized]
) -> list[Clip]:
    """One clip for each animation, even an empty one, so that indices are the file's."""
    clips = []
    for index, animation in enumerate(document.root.children("animations")):
        samplers = animation.children("samplers")
        channels: dict[tuple[int, str], Channel] = {}
        for channel in animation.children("channels"):
            target = channel.child("target")
            if "node" not in target or target.text("path") not in _PATHS:
                if "extensions" not in target:  # An extension has had its own warning.
                    document.context.skip(f"{channel.place} was left out: it animates no property of a node")
                continue
            row = int(row_of_node[document.index(target, "node", "nodes")])
            path, kind = _PATHS[target.text("path")]
            width = len(morph_weights.get(row, ())) if path == "weights" else int(kind[-1])
            sampler = samplers[checked_index(channel.get("sampler"), len(samplers), channel.at("sampler"), "samplers")]
            if row >= 0 and width and (keys := _channel(document, accessors, sampler, row, path, kind, width)):
                channels[row, path] = keys
        clips.append(Clip(animation.name or f"clip {index}", list(channels.values())))
    return clips


def _channel(
    document: GltfDocument, accessors: Accessors, sampler: JsonObject, row: int, path: str, kind: str, width: int
) -> Channel | None:
    interpolation = sampler.choice("interpolation", _INTERPOLATIONS, "LINEAR")
    times = accessors.floats(sampler, "input", "SCALAR")[:, 0]
    stored = accessors.floats(sampler, "output", kind, unit=path in ("rotation", "weights"))
    shape = (len(times), 3, width) if interpolation == "cubic" else (len(times), width)
    if stored.size != np.prod(shape):
        raise LoadError(
            f"{sampler.place} has {len(times):,} keys, which need {np.prod(shape):,} numbers, not {stored.size:,}"
        )
    if not len(times) or (times[1:] < times[:-1]).any():
        document.context.skip(f"{sampler.place} was left out: its times are missing or run backwards")
        return None
    values = stored.reshape(shape).astype(np.float64)
    if path == "rotation":
        keys = values[:, 1] if interpolation == "cubic" else values
        keys[:] = unit_quaternions(keys)
    return Channel(row, path, times.astype(np.float64), values, interpolation)
