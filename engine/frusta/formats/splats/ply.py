"""Splats in a PLY file: as training writes them, or compressed in chunks as SuperSplat does."""

import math

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.ply.elements import ElementValues
from frusta.formats.splats.columns import (
    W_LAST,
    SplatColumns,
    bit_fields,
    constant_term,
    from_smallest_three,
    make_splats,
    reserve_splats,
    sigmoid,
    splat_model,
)
from frusta.scene.base.values import Array
from frusta.scene.model import Model

_CHUNK = 256


def holds_splats(vertices: ElementValues) -> bool:
    names = vertices.scalars.keys()
    return "packed_position" in names or names >= {"scale_0", "rot_0", "opacity"}


def read_ply_splats(elements: dict[str, ElementValues], context: LoadContext) -> Model:
    """Captures are in the frame of their first photograph, where Y points down."""
    context.up, context.corrected = context.up or "-y", True
    vertices = elements["vertex"]
    columns = _compressed(elements, context) if "packed_position" in vertices.scalars else _plain(vertices, context)
    return splat_model(make_splats(columns, context), context)


def _plain(vertices: ElementValues, context: LoadContext) -> SplatColumns:
    positions, rest = _needed(vertices, "x y z"), _rest(vertices)
    reserve_splats(context, len(positions), 1 + len(rest) // 3)
    if "f_dc_0" not in vertices.scalars and (colors := vertices.columns("red green blue")) is not None:
        constant = constant_term(colors / (255 if colors.max() > 1 else 1))
    else:
        constant = _needed(vertices, "f_dc_0 f_dc_1 f_dc_2")[:, None]
    scales = np.exp(_needed(vertices, "scale_0 scale_1 scale_2", "scale_0 scale_1").astype(np.float32))
    return SplatColumns(
        positions,
        np.pad(scales, ((0, 0), (0, 3 - scales.shape[1]))),  # 2D Gaussians are flat
        _needed(vertices, "rot_1 rot_2 rot_3 rot_0"),
        sigmoid(vertices.scalars["opacity"]),
        _harmonics(constant, vertices.columns(" ".join(rest)) if rest else None),
    )


def _compressed(elements: dict[str, ElementValues], context: LoadContext) -> SplatColumns:
    chunks, sh = (elements.get(name, ElementValues()) for name in ("chunk", "sh"))
    packed = _needed(elements["vertex"], "packed_position packed_rotation packed_scale packed_color")
    (position, rotation, scale, color), rest = packed.astype(np.uint32).T, _rest(sh)
    reserve_splats(context, len(packed), 1 + len(rest) // 3)
    chunk = np.arange(len(packed)) // _CHUNK

    def in_range(fractions: Array, names: str) -> Array:
        low, high = (_needed(chunks, " ".join(f"{end}_{name}" for name in names.split())) for end in ("min", "max"))
        if len(low) <= chunk[-1]:
            raise LoadError(f"it has {len(low):,} chunks, which are too few for {len(packed):,} splats")
        return np.asarray(low[chunk] + fractions * (high - low)[chunk])

    rgba, higher = bit_fields(color, 8, 8, 8, 8), sh.columns(" ".join(rest)) if rest else None
    if higher is not None and len(higher) != len(packed):
        raise LoadError(f"it has harmonics for {len(higher):,} splats, not {len(packed):,}")
    return SplatColumns(
        in_range(bit_fields(position, 11, 10, 11), "x y z"),
        np.exp(in_range(bit_fields(scale, 11, 10, 11), "scale_x scale_y scale_z")),
        from_smallest_three((bit_fields(rotation, 10, 10, 10) - 0.5) * 2**0.5, rotation >> 30)[:, W_LAST],
        rgba[:, 3],
        _harmonics(
            constant_term(in_range(rgba[:, :3], "r g b") if "min_r" in chunks.scalars else rgba[:, :3]),
            None if higher is None else (higher.astype(np.float32) - 127.5) / 32,
        ),
    )


def _needed(element: ElementValues, *spellings: str) -> Array:
    if (columns := element.columns(*spellings)) is None:
        raise LoadError(f"its splats lack some of {spellings[0].replace(' ', ', ')}")
    return columns


def _rest(element: ElementValues) -> list[str]:
    """The names of the harmonics above the constant one."""
    names = [f"f_rest_{index}" for index in range(sum(name.startswith("f_rest_") for name in element.scalars))]
    if 3 * (math.isqrt(len(names) // 3 + 1) ** 2 - 1) != len(names) or not element.scalars.keys() >= set(names):
        raise LoadError(f"its {len(names)} f_rest properties are not whole degrees of spherical harmonics")
    return names


def _harmonics(constant: Array, rest: Array | None) -> Array:
    """The file has all of red's coefficients before green's."""
    higher = [] if rest is None else [rest.reshape(len(rest), 3, -1).mT]
    return np.concatenate([constant, *higher], axis=1, dtype=np.float32)
