import numpy as np
import pytest

from support import mesh_files as files
from support.mesh_files import SRGB_128, covers, load, per_corner


@pytest.mark.parametrize("start", [b"OFF", b"OFF ", b"", b"# made by hand\nOFF # keyword\n\n"])
def test_ways_to_begin(start):
    assert covers(load(files.off().replace(b"OFF\n", start), "off"))


def test_face_colours():
    mesh = load("OFF\n3 2 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2 255 128 0\n3 2 1 0 0 0 1.0 0.5\n").meshes[0]
    assert np.allclose(per_corner(mesh, "colors")[::3], [(1, SRGB_128, 0, 1), (0, 0, 1, 0.5)], atol=1e-4)


def test_normals_colours_and_uvs_of_vertices():
    rows = "".join(f"{corner} 0 0 1 255 128 0 255 0.5 0.25\n" for corner in ("0 0 0", "1 0 0", "0 1 0"))
    mesh = load(f"STCNOFF\n3 1 0\n{rows}3 0 1 2\n").meshes[0]
    assert np.allclose(
        np.hstack([mesh.normals, mesh.colors, mesh.uvs]), (0, 0, 1, 1, SRGB_128, 0, 1, 0.5, 0.75), atol=1e-4
    )
