"""The structs and constants that Python shares with the lighting and material shaders."""

from frusta.gpu.structs import Struct
from frusta.scene.assets.material_fields import FEATURES, FIELDS, SURFACE_FIELDS
from frusta.scene.lights import SPOT, SUN
from frusta.scene.storage.extras import EXTRAS_IN_LINE

# Lights are listed by froxel, a cell of this grid over the view's frustum: columns, rows and depth slices.
FROXEL_GRID = (32, 16, 24)
MOST_SUNS = 4
MOST_SHADOW_TILES = 256
CASCADES = 8  # of each sun, at most
# The last part of a cascade fades into the next, and the last part of a light's shadow distance into no shadow.
SHADOW_FADE = 0.1
# How far a caster's level of detail may stray, for each pixel of lod_error.
CASTER_ERROR_TEXELS = 1.0

# Positions are relative to the eye, and every colour of light is already multiplied by the exposure.
LIGHTING = Struct(
    "Lighting",
    to_suns=f"array<vec4f, {MOST_SUNS}>",
    sun_colors=f"array<vec4f, {MOST_SUNS}>",
    environment_turn="vec2f",  # cosine and sine
    environment_gain="f32",
    exposure="f32",
    fog_color="vec3f",
    fog_density="f32",
    fog_start="f32",
    orthographic="u32",
    light_count="u32",
    has_froxels="u32",
    slicing="vec3f",  # slice = log2(1 + (depth - x) * y) * z
    blur_px="f32",  # of what is seen through fully rough glass
    view_size="vec2f",
    tile_origin="vec2f",  # of the view within the whole image
    behind_size="vec2f",  # of the picture behind glass, which is the whole image times behind_scale
    behind_scale="f32",
    behind_texel="vec2f",
    shadow_texel="vec2f",
    clip_from_world="mat4x4f",
    ray_from_pixel="mat3x4f",
    view_axis="vec3f",
    lod_unit="f32",  # how far a level of detail may stray: at a distance of one, or anywhere if orthographic
    caster_error_texels="f32",  # and how far a caster's may
    backdrop_gain="f32",
    environment_sun_radius="f32",
    environment_mean="vec3f",  # its radiance with its sun's, before the gain
    occlusion_from_pixel="vec4f",  # scale and offset
    occlusion_size="vec2f",
    occlusion_turns="vec2f",  # see depth_phase in shading/occlusion.wgsl
    shadow_distances="vec4f",  # of each sun
    cascade_ends=f"array<vec4f, {CASCADES * MOST_SUNS // 4}>",  # as `cascade_reach` of shadows.wgsl measures them
    cascade_frames=f"array<vec4f, {CASCADES * MOST_SUNS}>",  # centre in the light's axes, texels per unit
    cascade_tiles=f"array<vec4f, {CASCADES * MOST_SUNS}>",  # centre, half width in texels, depth per unit
    shadow_tiles=f"array<vec4f, {MOST_SHADOW_TILES}>",  # of local lights: centre, half width and focal length in texels
)

# A local light, stored in a texture with a field to a texel. Shaders read it with `light_field`.
LIGHT = Struct(
    "Light",
    place="vec4f",  # the position, and one over the square of the range
    glow="vec4f",  # the colour, and the kind
    aim="vec4f",  # against the direction of the light, and the cosine of the cone's outer angle
    fade="vec4f",  # x: how fast the light rises with the cosine inside the cone; y: its shadow distance
    shadow="vec4f",  # first tile, negative if none; number of tiles; depth = z + w / distance along the axis
    reach="vec4f",  # a sphere round all that it lights
)
LIGHTS_IN_ROW = 32

# What every material has, read once a vertex.
FACTORS = Struct(
    "Factors",
    # Base colour, metallic and roughness as 16-bit fractions, then the index of the material's first detail row.
    # Packed, because every varying costs time for every triangle.
    packed="vec4u",
    **{field.name: "f32" if field.size == 1 else "vec2f" for field in FIELDS if field.place == "factors"},
)
# The texels in a line of the texture that holds the materials' detail rows.
DETAILS_WIDTH = 256

FLOAT_TYPES = {1: "f32", 2: "vec2f", 3: "vec3f", 4: "vec4f"}
# Surface functions can see the order of the members, in which the normal has always come second.
_SURFACE = Struct(
    "Surface",
    **{"base_color": "", "normal": ""}
    | {member: field.member_type or FLOAT_TYPES[field.size] for member, field in SURFACE_FIELDS.items()},
)

_LIGHTING_CONSTANTS = {
    **{f"FROXELS_{axis}": f"{count}u" for axis, count in zip("XYZ", FROXEL_GRID, strict=True)},
    **{f"LIGHT_{name.upper()}": f"{texel}u" for texel, name in enumerate(LIGHT.dtype.names or ())},
    "LIGHT_TEXELS": f"{LIGHT.size // 16}u",
    "LIGHTS_IN_ROW": f"{LIGHTS_IN_ROW}u",
    "CASCADES": f"{CASCADES}u",
    "SHADOW_FADE": SHADOW_FADE,
    "SUN_LIGHT": float(SUN),
    "SPOT_LIGHT": float(SPOT),
}
SHADING_INCLUDES = {
    "lighting_layouts": "".join(f"const {name} = {value};\n" for name, value in _LIGHTING_CONSTANTS.items())
    + LIGHTING.wgsl,
    "material_layouts": f"const DETAILS_WIDTH = {DETAILS_WIDTH}u;\nconst EXTRAS_IN_LINE = {EXTRAS_IN_LINE}u;\n"
    + f"override TEXTURE_BIAS: f32 = 0.0;\n{FACTORS.wgsl}"
    + "".join(f"override {feature}: bool = false;\n" for feature in FEATURES),
    "surface_struct": _SURFACE.wgsl,
    "surface_input_custom": "",
}
