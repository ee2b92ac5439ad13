"""What the readers of splats share: their columns, and making a model of those."""

from typing import NamedTuple

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.tree import FileNode, build_model
from frusta.formats.context import LoadContext
from frusta.scene.assets.material import Material
from frusta.scene.assets.parts import Part
from frusta.scene.assets.splats import SH_DC, Splats
from frusta.scene.base.values import Array
from frusta.scene.model import Model

#: Takes a quaternion that begins with w to one that ends with it.
W_LAST = [1, 2, 3, 0]


class SplatColumns(NamedTuple):
    """As `Splats` takes them, but not yet checked."""

    positions: Array
    scales: Array
    rotations: Array
    opacities: Array
    harmonics: Array


def reserve_splats(context: LoadContext, count: int, terms: int) -> None:
    """Count splats with so many harmonics against the limits, before they are unpacked."""
    if count <= 0:
        raise LoadError("it holds no splats")
    context.reserve(count * (44 + 12 * terms), f"its {count:,} splats")


def make_splats(
    columns: SplatColumns, context: LoadContext, color_space: str = "srgb", antialiased: bool = False, name: str = ""
) -> Splats:
    """Training leaves some splats with values that are not finite, and those are left out."""
    count = len(columns.positions)
    sound = np.logical_and.reduce([np.isfinite(column).reshape(count, -1).all(axis=1) for column in columns])
    if not sound.any():
        raise LoadError("none of its splats has finite values")
    if not sound.all():
        context.skip(f"{np.count_nonzero(~sound):,} splats with values that are not finite were left out")
        columns = SplatColumns(*(column[sound] for column in columns))
    positions, scales, rotations, opacities, harmonics = columns
    if harmonics.shape[1] > 16:
        context.skip("its spherical harmonics above degree 3 were left out")
    return Splats(
        positions,
        np.abs(scales),
        np.where(np.abs(rotations).max(axis=1, keepdims=True) > 1e-12, rotations, np.array([0, 0, 0, 1], np.float32)),
        opacities=opacities.clip(0, 1),
        harmonics=harmonics[:, :16],
        color_space=color_space,
        antialiased=antialiased,
        name=name,
    )


def splat_model(splats: Splats, context: LoadContext, parent_from_local: Array | None = None) -> Model:
    """One node."""
    return build_model([FileNode("", (Part(splats, Material(unlit=True)),), parent_from_local)], context)


def constant_term(colors: Array) -> Array:
    """The (N, 1, 3) harmonics that give (N, 3) colours."""
    return np.asarray((colors[:, None] - 0.5) / SH_DC, np.float32)


def sigmoid(logits: Array) -> Array:
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * logits), np.float32)


def from_smallest_three(three: Array, largest: Array) -> Array:
    """Unit quaternions from their three smallest components, in order, and the index of the fourth."""
    fourth = np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", three, three), 0))
    orders = np.array([[3, 0, 1, 2], [0, 3, 1, 2], [0, 1, 3, 2], [0, 1, 2, 3]], np.uint8)
    return np.take_along_axis(np.column_stack([three, fourth]).astype(np.float32), orders[largest], axis=1)


def bit_fields(words: Array, *widths: int) -> Array:
    """The fields at the low end of 32-bit words, the highest first, each as a fraction of its range."""
    ends = np.cumsum(widths[::-1])[::-1].tolist()
    fields = [(words >> end - bits & 2**bits - 1) / (2**bits - 1) for end, bits in zip(ends, widths, strict=True)]
    return np.stack(fields, axis=1, dtype=np.float32)
