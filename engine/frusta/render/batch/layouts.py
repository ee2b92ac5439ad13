"""The structs and constants that Python shares with the shaders in shaders/batch/."""

from frusta.gpu.structs import Struct
from frusta.render.layouts import INCLUDES
from frusta.render.shading.layouts import MOST_SUNS

QUADRANTS = 4  # cascades of a sun, which share one block of the shadow atlas

# A member's row of the members' texture begins with these. They stand for the fields of View with the same names.
MEMBER_VIEW = Struct(
    "MemberView",
    clip_from_world="mat4x4f",
    eye_hi="vec3f",
    lod_unit="f32",
    eye_lo="vec3f",
    lod_corner="f32",
    back="vec3f",
    orthographic="f32",
    right="vec3f",
    pixels_per_unit="f32",
    up="vec3f",
    atlas_from_clip="vec4f",  # scale and offset
    size="vec2f",
    layer_halves="vec2f",
    origin_px="vec2f",
    depth_decode="vec2f",
)
# A camera's row goes on with these, which stand for those of Lighting, and then with its local lights.
MEMBER_LIGHTING = Struct(
    "MemberLighting",
    view_axis="vec3f",
    light_count="f32",
    ray_from_pixel="mat3x4f",
    to_suns=f"array<vec4f, {MOST_SUNS}>",
    sun_colors=f"array<vec4f, {MOST_SUNS}>",
    shadow_distances="vec4f",
    quadrant_ends=f"array<vec4f, {MOST_SUNS}>",  # in depth
    quadrant_frames=f"array<vec4f, {MOST_SUNS * QUADRANTS}>",  # as Lighting's cascade_frames
    quadrant_tiles=f"array<vec4f, {MOST_SUNS * QUADRANTS}>",
)
FIRST_LIGHT_TEXEL = (MEMBER_VIEW.size + MEMBER_LIGHTING.size) // 16

GRID = Struct("Grid", size="vec2u", pitch="vec2u", columns="u32", count="u32")

# What one thread culls: some items of one draw batch, for one member.
TASK = Struct(
    "Task",
    member="u32",
    first="u32",  # an item, or if `listed` a place in the list of items
    count="u32",
    listed="u32",
    counter="u32",  # of its survivors in the first bucket
    stride="u32",  # from there to the next bucket's
    levels="u32",
)
# An indirect record draws the survivors of a range of counters.
RECORD_SOURCE = Struct("RecordSource", first="u32", end="u32", cluster="u32", level="u32", flags="u32")
# The first words of the buffer of tasks: counts, and then where its other parts and those of the scratch buffer begin.
TASK_HEADER = ("TASKS", "RECORDS", "COUNTERS", "CAPACITY", "SIDES", "SOURCES_AT", "LIST_AT", "DRAWS_AT", "ENTRIES_AT")
# The first words of the buffer in which survivors are found.
TOTALS = ("FOUND", "INSTANCES", "TRIANGLES", "DRAWS")

_CONSTANTS = {
    "QUADRANTS": QUADRANTS,
    "FIRST_LIGHT_TEXEL": FIRST_LIGHT_TEXEL,
    "TASK_WORDS": TASK.size // 4,
    "SOURCE_WORDS": RECORD_SOURCE.size // 4,
    "FIRST_TASK": len(TASK_HEADER),
    "TREE": len(TOTALS) - 1,  # its nodes count from one
    **{f"SETTING_{name}": index for index, name in enumerate(TASK_HEADER)},
    **{f"TOTAL_{name}": index for index, name in enumerate(TOTALS)},
}


def _readers(struct: Struct, first_texel: int) -> str:
    """Return a function ``member_FIELD`` for each field. That of an array takes the index."""
    assert struct.dtype.fields is not None
    lines = []
    for name, (kind, offset_bytes, *_) in struct.dtype.fields.items():
        texel, lane = divmod(4 * first_texel + offset_bytes // 4, 4)
        if f"{name}: array" in struct.wgsl:
            lines.append(f"fn member_{name}(index: u32) -> vec4f {{ return member_texel({texel}u + index); }}\n")
            continue
        if kind.ndim == 2:
            result = f"mat{kind.shape[0]}x4f"
            value = f"{result}({', '.join(f'member_texel({texel + column}u)' for column in range(kind.shape[0]))})"
        else:
            result = f"vec{kind.shape[0]}f" if kind.shape else "u32" if name in _INTEGERS else "f32"
            value = f"{result}(member_texel({texel}u).{'xyzw'[lane : lane + kind.itemsize // 4]})"
        lines.append(f"fn member_{name}() -> {result} {{ return {value}; }}\n")
    return "".join(lines)


_INTEGERS = ("orthographic", "light_count")
BATCH_INCLUDES = {
    **INCLUDES,
    "batch_layouts": "".join(f"const {name} = {value}u;\n" for name, value in _CONSTANTS.items())
    + "".join(struct.wgsl for struct in (GRID, TASK, RECORD_SOURCE)),
    "member_fields": _readers(MEMBER_VIEW, 0) + _readers(MEMBER_LIGHTING, MEMBER_VIEW.size // 16),
}
