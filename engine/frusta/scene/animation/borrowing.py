"""Clips of one model, rebound to the nodes of another by name."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

from frusta.errors import FrustaWarning
from frusta.scene.animation.clips import Clip, PropertyChannel


def match_nodes(theirs: Sequence[str], ours: Sequence[str], renamed: Mapping[str, str]) -> dict[int, int]:
    """Pair nodes by the names in `renamed`, then by equal names, then by names that differ in prefix or case.

    Nodes that share a name are paired in order, if both models have equally many.
    """
    for their_name, our_name in renamed.items():
        if their_name not in theirs or our_name not in ours:
            whose, name = ("this model", our_name) if their_name in theirs else ("the source", their_name)
            raise ValueError(f"joints names {name!r}, which {whose} does not have")
    pairs = {node: ours.index(renamed[name]) for node, name in enumerate(theirs) if name in renamed}
    for key in (str, _bare):
        groups: dict[str, tuple[list[int], list[int]]] = {}
        for side, (names, taken) in enumerate(((theirs, set(pairs)), (ours, set(pairs.values())))):
            for node, name in enumerate(names):
                if node not in taken and key(name):
                    groups.setdefault(key(name), ([], []))[side].append(node)
        for their_nodes, our_nodes in groups.values():
            if len(their_nodes) == len(our_nodes):
                pairs.update(zip(their_nodes, our_nodes, strict=True))
    return pairs


def rebound(clip: Clip, name: str, pairs: Mapping[int, int], their_names: Sequence[str]) -> Clip:
    """A clip for the other model. What cannot be carried over is warned of, and ValueError is raised if nothing can."""
    channels = []
    lost: dict[str, None] = {}
    for channel in clip.channels:
        if isinstance(channel, PropertyChannel):
            lost[channel.attribute] = None
        elif channel.node in pairs:
            channels.append(replace(channel, node=pairs[channel.node]))
        else:
            lost[their_names[channel.node]] = None
    if lost:
        listed = ", ".join(map(repr, list(lost)[:8])) + (f" and {len(lost) - 8} more" if len(lost) > 8 else "")
        if not channels:
            raise ValueError(
                f"this model has nothing that the clip {clip.name!r} moves: {listed}; map names with joints="
            )
        warnings.warn(f"the clip {clip.name!r} also moves {listed}, which is left out", FrustaWarning, stacklevel=3)
    return Clip(name, channels)


def _bare(name: str) -> str:
    """Without the namespace that exporters put in front, as in "mixamorig:Hips"."""
    return re.split(r"[:|]", name)[-1].casefold()
