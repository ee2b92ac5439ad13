"""The structs and constants that Python shares with the shaders in shaders/shadows/."""

from frusta.gpu.structs import Struct
from frusta.render.layouts import INCLUDES, SHADOW_PAGES
from frusta.render.shading.layouts import CASCADES, MOST_SUNS

MOST_SUN_MAPS = CASCADES * MOST_SUNS
MOST_LARGE_RECEIVERS = 2048
# A row of pages comes to at most this many quads to be cleared or restored, and half as many to be saved.
QUADS_PER_ROW = SHADOW_PAGES
# What shadows/casters.wgsl does with a slot.
RESET, TRACK, SETTLE, REPAINT, REDRAW_MOVERS = range(5)
# A mover becomes a still caster once it has not moved for so many frames.
SETTLE_FRAMES = 64

# A map that is brought up to date in this frame.
SHADOW_MAP = Struct(
    "ShadowMap",
    page_from_eye="mat3x4f",  # a sun's: from positions about the camera's eye to pages, transposed
    tile="vec3u",  # its place in the atlas, and its side
    slot="u32",  # its row of `PageState`
    window="vec2i",  # where its first page lies on the light's endless grid
    key="u32",  # changes when nothing that was drawn is of any more use
    wants_all="u32",
    reach="vec2f",  # a cascade serves what lies between these, as `cascade_reach` measures it
    margin_pages="f32",
    most_reach="f32",  # of any vertex function
    shadow_distance="f32",
    keeps_still="u32",  # whether still casters are drawn apart from movers, and kept
    sun_maps="u32",  # how many of the frame's maps, which come first, look for their receivers
    from_pixels="u32",  # whether solid receivers are found in the depth buffer, and not by their boxes
)
# What a map holds, with a bit for each page. `ready` pages of the atlas are right, and `still` pages of the cache.
PAGE_STATE = Struct(
    "PageState",
    clip_from_world="mat4x4f",
    origin="vec3f",
    key="u32",
    window="vec2i",
    ready=f"array<u32, {SHADOW_PAGES}>",
    still=f"array<u32, {SHADOW_PAGES}>",
)
TRACKING = Struct("Tracking", frame="u32", any_billboards="u32")

_CONSTANTS = {name: value for name, value in globals().items() if name.isupper() and isinstance(value, int)}
del _CONSTANTS["SHADOW_PAGES"], _CONSTANTS["CASCADES"]
SHADOW_INCLUDES = {
    **INCLUDES,
    "shadow_layouts": "".join(f"const {name} = {value}u;\n" for name, value in _CONSTANTS.items())
    + "".join(struct.wgsl for struct in (SHADOW_MAP, PAGE_STATE, TRACKING)),
}
