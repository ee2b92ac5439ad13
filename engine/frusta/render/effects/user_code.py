"""The WGSL of a user's effect: checked on its own, then renamed so that it cannot clash with the engine's code."""

import numpy as np

from frusta.formats.outputs import OUTPUTS
from frusta.gpu.context import Gpu
from frusta.render.shading.custom import PREFIX, UserSource
from frusta.render.shading.layouts import FLOAT_TYPES
from frusta.scene.effects import MOST_EFFECT_PARAMS, Effect

SIGNATURE = "fn effect(pixel: vec2i, params: Params) -> vec4f"


def effect_code(gpu: Gpu, effect: Effect) -> str:
    """Return the include "user_effect", or raise ShaderError."""
    sizes = tuple((name, np.size(value)) for name, value in effect.params)
    return gpu.cached(("effect", effect.source, sizes, effect.needs), lambda: _checked_code(gpu, effect, sizes))


def _checked_code(gpu: Gpu, effect: Effect, sizes: tuple[tuple[str, int], ...]) -> str:
    source = UserSource(effect.source, f"the effect {effect.name!r}", SIGNATURE, "return the colour that is there")
    renamed = source.renamed()
    fields = [f"{name}: {FLOAT_TYPES[size]}" for name, size in sizes] or ["none: f32"]
    params = f"struct Params {{ {', '.join(fields)} }}\n"
    kinds = {name: _wgsl_type(name) for name in effect.needs}
    stubs = "".join(
        f"fn {name}_at(pixel: vec2i) -> {kind} {{ return {kind}(); }}\n"
        for name, kind in {"color": "vec4f", **kinds}.items()
    )
    call = f"let c: vec4f = {PREFIX}effect(vec2i(), Params());"
    size = "fn image_size() -> vec2i { return vec2i(); }\n"
    source.check(gpu, f"{params}{stubs}{size}@fragment fn check_effect() {{ {call} }}\n", renamed)

    readers = "".join(
        f"fn {name}_at(pixel: vec2i) -> {kind} {{\n"
        f"    let bits = textureLoad({name}_texture, in_tile(pixel), 0);\n"
        f"    return bitcast<{kind}>(bits.{'xyz'[: OUTPUTS[name].channels]});\n"
        "}\n"
        for name, kind in kinds.items()
    )
    values = ", ".join(f"given.values[{row}].{'xyzw'[:size]}" for row, (_, size) in enumerate(sizes))
    # Lavapipe compiles again for each value of a uniform that steers a branch. Mesa's OpenGL lets a later copy into a
    # storage buffer overtake a draw.
    space = "uniform" if gpu.opengl else "storage, read"
    return f"""{params}{readers}
@group(0) @binding(15) var<{space}> given: Given;
const MOST_PARAMS = {MOST_EFFECT_PARAMS};
fn run_effect(pixel: vec2i) -> vec4f {{
    return {PREFIX}effect(pixel, Params({values}));
}}
 {" ".join(renamed.split())}
"""


def _wgsl_type(output: str) -> str:
    row = OUTPUTS[output]
    return FLOAT_TYPES[row.channels] if np.dtype(row.dtype).kind == "f" else "u32"
