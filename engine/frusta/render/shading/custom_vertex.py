"""A user's WGSL vertex function, checked and renamed as a surface function is."""

from frusta.gpu.context import Gpu
from frusta.gpu.shaders import assemble
from frusta.render.shading.custom import UserSource, params_struct
from frusta.render.shading.material_data import DetailLayout
from frusta.render.shading.variants import MaterialVariant

SIGNATURE = "fn vertex(base: Vertex, at: VertexInput, params: Params) -> Vertex"
# No name with the prefix of surface functions begins like this, so the two sources can declare the same names.
_PREFIX = "uservertex_"
_HEAD = "fn customize_vertex(base: Displaced, at: VertexInput, table: texture_2d<f32>, details: u32) -> Displaced"


def vertex_code(gpu: Gpu, variant: MaterialVariant, details: DetailLayout, material_name: str) -> str:
    """Return the include "custom_vertex", or raise ShaderError."""
    row = f"const VERTEX_ROW = {details.vertex_row}u;\n"
    if variant.vertex is None:
        return f"{row}{_HEAD} {{ return base; }}\n"
    owner = f"the vertex function of material {material_name!r}" if material_name else "a vertex function"
    source = UserSource(variant.vertex, owner, SIGNATURE, "a vertex cannot be left out", _PREFIX)
    renamed, params, alias = source.renamed("Vertex"), params_struct(variant), f"alias {_PREFIX}Vertex = Displaced;\n"
    call = f"let v: Displaced = {_PREFIX}vertex(Displaced(), VertexInput(), Params()); return vec4f();"
    entry = f"@vertex fn check_vertex() -> @builtin(position) vec4f {{ {call} }}\n"
    source.check(gpu, params + assemble("shading/vertex_types.wgsl") + alias + entry, renamed, "vertex")
    values = (f"detail_in(table, details + {details.params[name]}u).{'xyzw'[:size]}" for name, size in variant.params)
    return f"""{row}{alias}{params if variant.surface is None else ""}
{_HEAD} {{
    let made = {_PREFIX}vertex(base, at, Params({", ".join(values)}));
    var out = base;
    {" ".join(f"out.{member} = made.{member};" for member in sorted(variant.vertex_members))}
    return out;
}}
 {" ".join(renamed.split())}
"""
