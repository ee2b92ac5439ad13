"""The layouts of the rows that the scene and the GPU share, and the flags in them."""

import numpy as np

NONE = 0xFFFFFFFF

# nodes["flags"], read by the GPU.
ALIVE, VISIBLE, CASTS_SHADOW = 1, 2, 4

# store.cpu_flags, for the CPU alone.
INTERNAL = 1  # has no handle: a further part of its parent, or a row inside Instances
GROUP = 2  # a key of store.groups
MODEL_ROOT = 4  # a key of store.placements
ANIMATED = 8  # below the root of a copy that a Animator knows
IS_JOINT = 16  # some skin follows it
HAS_ATTACHMENTS = 32  # has had a light, variants or runs of joints or weights: removal must look for them

NODE = np.dtype(
    [
        ("position", "f8", 3),
        ("rotation", "f8", 4),
        ("scale", "f8", 3),
        ("shear", "f4", 3),
        *((name, "u4") for name in ("parent", "depth", "flags", "layers", "mesh", "material", "joints", "morphs")),
        ("spare", "u4"),
    ]
)
SHAPE = np.dtype([("rotation", "f4", 4), ("scale", "f4", 3), ("node", "u4")])
APPEARANCE = np.dtype([("color", "f2", 4), ("id", "u4"), ("label", "u4")])
JOINT = np.dtype([("node", "u4"), ("owner", "u4"), ("inverse_bind", "f4", (3, 4))])

FREE_NODE = np.array(((0, 0, 0), (0, 0, 0, 1), (1, 1, 1), (0, 0, 0), NONE, 0, 0, 0, NONE, NONE, NONE, NONE, 0), NODE)
FREE_SHAPE = np.array(((0, 0, 0, 1), (1, 1, 1), NONE), SHAPE)
FREE_APPEARANCE = np.array(((1, 1, 1, 1), 0, 0), APPEARANCE)
FREE_JOINT = np.array((NONE, NONE, np.zeros((3, 4))), JOINT)
