"""FBX's animation stacks as clips. ufbx bakes layers, pivots, Euler angles and curves into linear keys."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from frusta.formats.building.rigs import Keys, RigNode
from frusta.formats.context import LoadContext
from frusta.formats.fbx.meshes import BlendChannel, blend_weights
from frusta.scene.base.values import Array

_KEYS_PER_SECOND = 30


def add_clip(
    ufbx: Any,
    scene: Any,
    stack: Any,
    clip: int,
    nodes: Sequence[RigNode],
    blends: Mapping[RigNode, Sequence[BlendChannel]],
    context: LoadContext,
) -> None:
    """Give the nodes the keys of one stack, from the start of its time range to its end."""
    baked = ufbx.bake_anim(scene, stack.anim, resample_rate=float(_KEYS_PER_SECOND), key_reduction_enabled=True)
    context.reserve(baked.metadata.result_memory_used, f"the clip {stack.name!r}")
    start, end = stack.time_begin, stack.time_end
    if end <= start:
        start, end = baked.key_time_min, max(baked.key_time_max, baked.key_time_min)

    def keys_of(keys: Any) -> tuple[Array, Array]:
        table = np.array([(key.time, *key.value) for key in keys])
        times = np.union1d(table[:, 0].clip(start, end), (start, end))
        return times - start, np.stack([np.interp(times, table[:, 0], column) for column in table.T[1:]], axis=1)

    for item in baked.nodes:
        tracks = {"position": item.translation_keys, "rotation": item.rotation_keys, "scale": item.scale_keys}
        nodes[item.typed_id].keys += [Keys(clip, path, *keys_of(keys)) for path, keys in tracks.items() if len(keys)]
    percents = {}
    for item in baked.elements:
        element = scene.elements[item.element_id]
        for track in item.props:
            if track.name == "DeformPercent" and len(track.keys):
                percents[item.element_id] = keys_of(track.keys)
            elif track.name == "Visibility" and len(track.keys) and isinstance(element, ufbx.Node):
                times, values = keys_of(track.keys)
                node, shown = nodes[element.typed_id], values[:, :1] > 0.5
                if (shown == node.hidden).any():
                    node.keys.append(Keys(clip, "visible", times, shown.astype(float), "step"))
    for node, channels in blends.items():
        if moved := [percents[channel.id][0] for channel in channels if channel.id in percents]:
            if any(len(channel.stops) > 1 for channel in channels):  # shapes in between take over between keys
                context.reserve(int((end - start) * _KEYS_PER_SECOND) * 64, f"the clip {stack.name!r}")
                moved.append(np.arange(0, end - start, 1 / _KEYS_PER_SECOND))
            times = np.unique(np.concatenate(moved))
            amounts = {key: np.interp(times, t, values[:, 0] / 100) for key, (t, values) in percents.items()}
            node.keys.append(Keys(clip, "weights", times, blend_weights(channels, amounts, len(times))))
