"""Every model format but glTF, and trimesh's own objects.

STL and PLY are decoded by trimesh, from input that is checked and mended first. Of the other formats trimesh
discards what could not be mended afterwards (polygons, groups, colours, hierarchy), so they are read here.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from frusta.errors import LoadError
from frusta.formats.building.tree import build_model
from frusta.formats.collada.reader import read_collada
from frusta.formats.context import LoadContext
from frusta.formats.obj.reader import read_obj
from frusta.formats.off import read_off
from frusta.formats.ply.reader import read_ply
from frusta.formats.stl import read_stl
from frusta.formats.threemf.reader import read_3mf
from frusta.formats.trimesh_objects import read_trimesh
from frusta.formats.xyz import read_xyz
from frusta.scene.model import Model

_READERS = {
    ".obj": read_obj,
    ".ply": read_ply,
    ".stl": read_stl,
    ".off": read_off,
    ".3mf": read_3mf,
    ".dae": read_collada,
    ".zae": read_collada,
    ".xyz": read_xyz,
}


def read_mesh_file(data: bytes, suffix: str, context: LoadContext) -> Model:
    """Read a file of the format that `suffix`, such as ".obj", names."""
    with _refusing_bad_values():
        reader = _READERS[suffix]
        # A COLLADA scene may be nothing but cameras or a skeleton.
        return build_model(reader(data, context), context, may_be_empty=reader is read_collada)


def from_trimesh(source: Any, context: LoadContext) -> Model:
    """Convert a trimesh mesh, point cloud, path, voxel grid or scene."""
    with _refusing_bad_values():
        model = build_model(read_trimesh(source, context), context)
    model.source_format = "trimesh"
    return model


@contextmanager
def _refusing_bad_values() -> Iterator[None]:
    """Mesh, Material and Model check what they are given; here a value they refuse is the file's fault."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (ValueError, OverflowError) as error:
        raise LoadError(f"it holds a value that cannot be used: {error}") from error
