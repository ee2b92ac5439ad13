"""Generating a variant's WGSL from the table of material fields: its texture bindings, and how it fills a Surface."""

from frusta.render.shading.material_data import DetailLayout, gpu_numbers
from frusta.render.shading.variants import MaterialVariant
from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import SURFACE_FIELDS, MaterialField

FIRST_TEXTURE_BINDING = 2


def material_code(variant: MaterialVariant, details: DetailLayout) -> str:
    """Return the include "material_fields"; see surface.wgsl."""
    return "\n".join([*_texture_functions(variant, details), *_surface_function(variant, details), ""])


def _texture_functions(variant: MaterialVariant, details: DetailLayout) -> list[str]:
    lines = ['#include "shading/anisotropic.wgsl"'] if any(texture.own_filter for texture in variant.textures) else []
    alpha = "sample_base_color(base_color_uv(f)).a" if variant.is_textured(SURFACE_FIELDS["base_color"]) else "1.0"
    for image in sorted({texture.image for texture in variant.textures}):
        binding = FIRST_TEXTURE_BINDING + 2 * image
        lines.append(f"@group(3) @binding({binding}) var material_image_{image}: texture_2d<f32>;")
        lines.append(f"@group(3) @binding({binding + 1}) var material_sampler_{image}: sampler;")
    for slot, image, uv_set, transformed, decode, own_filter, cut_out in variant.textures:
        uv = "f.uv1" if uv_set else "f.uv"
        if transformed:
            row = details.transforms[slot]
            uv = f"vec2f({', '.join(f'dot(material_detail(f, {r}u).xyz, vec3f({uv}, 1.0))' for r in (row, row + 1))})"
        call = "sample_along_footprint({}, uv)" if own_filter else "textureSampleBias({}, uv, TEXTURE_BIAS)"
        texel = call.format(f"material_image_{image}, material_sampler_{image}")
        if cut_out:
            lines.append('#include "shading/cut_out_alpha.wgsl"')
            read = f"cut_out_alpha(material_image_{image}, material_sampler_{image}"
            texel, alpha = f"vec4f({texel}.rgb, {read}, uv))", f"{read}, base_color_uv(f))"
        lines += [
            f"fn sample_{slot}(uv: vec2f) -> vec4f {{ return {f'decoded_texel({texel})' if decode else texel}; }}",
            f"fn {slot}_uv(f: Fragment) -> vec2f {{ return {uv}; }}",
        ]
    return [*lines, f"fn texture_alpha(f: Fragment) -> f32 {{ return {alpha}; }}"]


def _surface_function(variant: MaterialVariant, details: DetailLayout) -> list[str]:
    """Each row and each texture is read once, before the assignments."""
    reads = {f"row{row}": f"material_detail(f, {row}u)" for row, _ in sorted(details.fields.values())}
    assignments = []
    for member, field in SURFACE_FIELDS.items():
        if field.needs and not variant.is_on(field):  # the Fragment lacks what it reads
            continue
        value = _value(field, details)
        if field.texture and variant.is_textured(field):
            slot, uv = field.texture.slot, f"{field.texture.slot}_uv(f)"
            reads[f"{slot}_texel"] = f"sample_{slot}({uv})"
            code = field.textured.format(value=value, texel=f"{slot}_texel.{field.texture.channels}", uv=uv)
        else:
            code = field.untextured.format(value=value)
        if code not in ("0.0", "vec3f(0.0, 0.0, 0.0)"):  # a variable starts as zeros
            assignments.append(f"    s.{member} = {code};")
    lets = [f"    let {name} = {code};" for name, code in reads.items()]
    head = "fn material_surface(f: Fragment) -> Surface {"
    return [head, *lets, "    var s: Surface;", *assignments, "    return s;", "}"]


def _value(field: MaterialField, details: DetailLayout) -> str:
    if field.place == "packed":
        return f"f.{field.name}"
    if field.name in details.fields:
        row, column = details.fields[field.name]
        return f"row{row}.{'xyzw'[column : column + field.size]}"
    numbers = ", ".join(repr(number + 0.0) for number in gpu_numbers(Material(), [field]))  # -0.0 + 0.0 is 0.0
    return numbers if field.size == 1 else f"vec{field.size}f({numbers})"
