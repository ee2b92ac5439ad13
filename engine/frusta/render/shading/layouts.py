"""The structs and constants of the lighting shaders, read from their one declaration."""

import re

from frusta.gpu.shaders import assemble
from frusta.gpu.structs import Struct


def declared_struct(source: str, name: str) -> Struct:
    """Return a struct that a shader declares with one field to a line."""
    body = source.partition(f"struct {name} {{")[2].partition("}")[0]
    return Struct(name, **dict(re.findall(r"^ +(\w+): (\w+(?:<[^>]+>)?),", body, re.MULTILINE)))


_SOURCE = assemble("shading/lighting.wgsl")
LIGHTING = declared_struct(_SOURCE, "Lighting")
LIGHT = declared_struct(_SOURCE, "Light")
FROXEL_GRID = tuple(int(count) for count in re.findall(r"const FROXELS_\w = (\d+)u", _SOURCE))
LIGHTS_IN_ROW = int(re.findall(r"const LIGHTS_IN_ROW = (\d+)u", _SOURCE)[0])
MOST_SUNS: int = LIGHTING.dtype["to_suns"].shape[0]
MOST_SHADOW_TILES: int = LIGHTING.dtype["shadow_tiles"].shape[0]
