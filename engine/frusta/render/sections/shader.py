"""Turning a draw shader into one that section planes cut.

It is done to the text, so that a scene without planes has no trace of them, and every pass, material and vertex stage
is cut. A vertex stage need only set `position` and return what `pack_varyings` does.
"""

import re
from collections.abc import Mapping

from frusta.gpu.context import Gpu
from frusta.gpu.device import CLIP_DISTANCES
from frusta.gpu.prune import prune
from frusta.gpu.shaders import Constants, assemble
from frusta.render.batch.shader import renamed


def plane_slots(count: int) -> int:
    """Return how many planes the shaders for so many have room for. Adding one then seldom compiles."""
    return -(-count // 4) * 4


def cut_source(gpu: Gpu, slots: int, name: str, constants: Constants, includes: Mapping[str, str]) -> str:
    """Return the pruned text. Without clip distances, there must be a fragment stage, which is given `position`."""
    clips = CLIP_DISTANCES in gpu.device.features
    source = renamed(assemble(name, constants, includes), "unpack_varyings")
    own = {"DISCARDED_PLANES": 0 if clips else slots, "OCCLUDES": constants["PREPASS"]}
    source += assemble("sections/draw.wgsl", {**constants, **own})
    return prune(_clipped(source, slots) if clips else source)


def _clipped(source: str, slots: int) -> str:
    """Let the rasteriser cut, which keeps multisampled edges and early depth tests."""
    varyings = re.findall(r"^struct Varyings \{(.*)\}$", source, re.MULTILINE)[0]
    values = "".join(f"v.{field}, " for field in re.findall(r"(\w+): ", varyings))
    distances = ", ".join(f"kept_distance(v, {plane}u)" for plane in range(slots))
    source = re.sub(r"(fn vertex_main\(.*\)) -> Varyings", r"\1 -> Cut", renamed(source, "pack_varyings"))
    return (
        f"enable clip_distances;\n{source}"
        f"struct Cut {{{varyings} @builtin(clip_distances) kept: array<f32, {slots}> }}\n"
        f"fn pack_varyings(v: Vertex) -> Cut {{ return Cut({values}array<f32, {slots}>({distances})); }}\n"
    )
