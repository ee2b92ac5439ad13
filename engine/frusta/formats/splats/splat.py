"""The .splat format: 32 bytes for each splat, and no header."""

import numpy as np

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.splats.columns import W_LAST, SplatColumns, constant_term, make_splats, reserve_splats, splat_model
from frusta.scene.model import Model

_ROW = np.dtype([("position", "<f4", 3), ("scale", "<f4", 3), ("color", "u1", 4), ("rotation", "u1", 4)])


def read_splat(data: bytes, context: LoadContext) -> Model:
    if len(data) % _ROW.itemsize:
        raise LoadError(f"it is cut short or damaged: {len(data):,} bytes are not whole splats of {_ROW.itemsize}")
    rows = np.frombuffer(data, _ROW)
    reserve_splats(context, len(rows), 1)
    rgba, rotations = rows["color"] / np.float32(255), rows["rotation"][:, W_LAST] - np.float32(128)
    columns = SplatColumns(rows["position"], rows["scale"], rotations, rgba[:, 3], constant_term(rgba[:, :3]))
    return splat_model(make_splats(columns, context), context)
