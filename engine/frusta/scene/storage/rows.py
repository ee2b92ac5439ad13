"""The layouts of the rows that the scene and the GPU share, and the flags in them.

This is their only declaration: the WGSL structs and the formats for `struct.pack` are derived from these dtypes.
"""

import math
from struct import Struct

import numpy as np

#: In place of a row or an index: there is none.
NONE = 0xFFFFFFFF

# The bits of NODE's "flags", which the GPU reads too.
ALIVE, VISIBLE, CASTS_SHADOW, SHADOW_ONLY = 1, 2, 4, 8

# The bits of `Store.cpu_flags`.
INTERNAL = 1  # has no handle: it draws a further part of its parent, or lies inside `Instances`
GROUP = 2  # is the root of an instance group
MODEL_ROOT = 4  # is the root of a placed model
ANIMATED = 8  # lies below the root of a copy that an `Animator` writes to
IS_JOINT = 16  # a skin follows it
HAS_ATTACHMENTS = 32  # has had a light, text, material variants, joints or morph weights, which removal must look for

POSITION = np.dtype(("f8", 3))
#: A node of the tree. `mesh` and `material` index the registries; `joints` and `morphs` are its first rows in the
#: tables of joints and of morph weights.
NODE = np.dtype(
    [
        ("position", POSITION),
        ("rotation", "f8", 4),
        ("scale", "f8", 3),
        ("shear", "f4", 3),
        *((name, "u4") for name in ("parent", "depth", "flags", "layers", "mesh", "material", "joints", "morphs")),
        ("reach", "f4"),  # 0 here; a renderer fills in its material's
    ]
)
#: A slot's rotation and scale, and the node whose mesh it draws. Its position, which changes most, is a column apart.
SHAPE = np.dtype([("rotation", "f4", 4), ("scale", "f4", 3), ("node", "u4")])
#: A slot's tint, and its numbers in the `instance` and `label` outputs.
APPEARANCE = np.dtype([("color", "f2", 4), ("id", "u4"), ("label", "u4")])
#: One joint of a skin: the node that it follows, the node that is skinned, and the top rows of the inverse bind matrix.
JOINT = np.dtype([("node", "u4"), ("owner", "u4"), ("inverse_bind", "f4", (3, 4))])

# What unused rows hold.
FREE_NODE = np.array(((0, 0, 0), (0, 0, 0, 1), (1, 1, 1), (0, 0, 0), NONE, 0, 0, 0, NONE, NONE, NONE, NONE, 0), NODE)
FREE_SHAPE = np.array(((0, 0, 0, 1), (1, 1, 1), NONE), SHAPE)
FREE_APPEARANCE = np.array(((1, 1, 1, 1), 0, 0), APPEARANCE)
FREE_JOINT = np.array((NONE, NONE, np.zeros((3, 4))), JOINT)


def packer(row: np.dtype[np.void], *fields: str) -> Struct:
    """A `Struct` for consecutive fields of a row, by default all. It writes one row many times faster than NumPy."""
    parts = [row[name] for name in fields or row.names] if row.names else [row]
    return Struct("".join(f"{math.prod(part.shape)}{part.base.char}" for part in parts))


def offset_of(row: np.dtype[np.void], field: str) -> int:
    """Where a field begins in its row, in bytes."""
    assert row.fields is not None
    return row.fields[field][1]
