"""The structs and constants that the splat shaders share with Python. They get them from "splat_layouts"."""

from frusta.gpu.structs import Struct
from frusta.render import layouts
from frusta.render.geometry.earlier import EARLIER_VIEW

RUN, GROUP, DIGITS = 512, 64, 256  # of the sort: the keys of one thread, the runs that are summed together, the radix
SEARCH_BITS, SEARCH_LEVELS = 4, 7  # of a rank, that one step of the search for the surface finds; the most steps

# The rotation is four snorm16s. The colour is four halves: the constant harmonic and the opacity.
SPLAT = Struct("Splat", position="array<f32, 3>", scale="array<f32, 3>", rotation="vec2u", color="vec2u")
# A slot that draws a set. Its splats have the *records* from `first_record` on, in every list of the frame.
COPY = Struct(
    "SplatCopy",
    eye_from_local="mat3x4f",  # transposed
    ids="vec3u",  # id, label, slot + 1
    first_record="u32",
    tint="vec2u",
    shown="u32",
)
# The part of a set that one dispatch projects, for all its copies.
CHUNK = Struct("SplatChunk", **dict.fromkeys(("first", "count", "first_copy", "copies", "antialiased"), "u32"))
SPLAT_VIEW = Struct(
    "SplatView",
    ray_from_pixel="mat3x4f",
    guard_band="vec4f",  # the corners of the whole image and a margin, in the view's pixels
    fog_color="vec3f",
    fog_density="f32",
    depth_range="vec2f",
    fog_start="f32",
    in_lens="u32",
    copies="u32",
)

_CONSTANTS = {name: value for name, value in globals().items() if name.isupper() and isinstance(value, int)}
INCLUDES = {
    **layouts.INCLUDES,
    "splat_layouts": "".join(f"const {name} = {value}u;\n" for name, value in _CONSTANTS.items())
    + "".join(struct.wgsl for struct in (SPLAT, COPY, CHUNK, SPLAT_VIEW)),
    "earlier_layout": EARLIER_VIEW.wgsl,
}
