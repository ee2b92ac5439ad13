"""KHR_gaussian_splatting, from attributes or from an SPZ stream."""

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.gltf.accessors import Accessors
from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.json_object import JsonObject
from frusta.formats.splats.columns import SplatColumns, constant_term, make_splats, reserve_splats
from frusta.formats.splats.spz import decode_spz
from frusta.scene.assets.splats import Splats
from frusta.scene.base.values import Array

SPLATTING = "KHR_gaussian_splatting"
_COLOR_SPACES = {"srgb_rec709_display": "srgb", "lin_rec709_display": "linear"}


def read_splats(
    primitive: JsonObject, name: str, buffers: Buffers, accessors: Accessors, context: LoadContext
) -> Splats:
    """The splats of a primitive that has the extension."""
    extension, attributes = primitive.child("extensions").child(SPLATTING), primitive.child("attributes")
    space = extension.choice("colorSpace", _COLOR_SPACES, "srgb_rec709_display", lax=True)
    if (kernel := extension.text("kernel", "ellipse")) != "ellipse":
        context.skip(f"splats with the kernel {kernel!r} are drawn as ellipses")
    if packed := extension.extension(f"{SPLATTING}_compression_spz_2"):
        return decode_spz(bytes(buffers.view(packed)[0]), context, space, name)[0]

    positions = accessors.floats(attributes, "POSITION", "VEC3")

    def column(key: str, *types: str, unit: bool = False) -> Array:
        # Drafts of the extension had no prefix.
        if not (keys := [each for each in (f"{SPLATTING}:{key}", f"_{key}", key) if each in attributes]):
            raise LoadError(f"the splats of {primitive.place} have no {SPLATTING}:{key}")
        if len(values := accessors.floats(attributes, keys[0], *types, unit=unit)) != len(positions):
            raise LoadError(f"{attributes.at(keys[0])} has {len(values):,} values for {len(positions):,} splats")
        return values

    degrees = next(n for n in range(5) if n == 4 or f"{SPLATTING}:SH_DEGREE_{n + 1}_COEF_0" not in attributes) + 1
    reserve_splats(context, len(positions), degrees**2)
    keys = [f"SH_DEGREE_{degree}_COEF_{index}" for degree in range(degrees) for index in range(2 * degree + 1)]
    if f"{SPLATTING}:{keys[0]}" in attributes or "COLOR_0" not in attributes:
        constant, opacities = column(keys[0], "VEC3")[:, None], column("OPACITY", "SCALAR", unit=True)
    else:  # as in the drafts
        rgba = column("COLOR_0", "VEC4", unit=True)
        constant, opacities = constant_term(rgba[:, :3]), rgba[:, 3]
    harmonics = np.concatenate([constant, *(column(key, "VEC3")[:, None] for key in keys[1:])], axis=1)
    columns = SplatColumns(positions, column("SCALE", "VEC3"), column("ROTATION", "VEC4"), opacities.ravel(), harmonics)
    return make_splats(columns, context, space, name=name)
