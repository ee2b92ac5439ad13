import numpy as np
import pytest
import trimesh
from PIL import Image

import frusta as fr
from support.mesh_files import POINTS, SRGB_128, TRIANGLES, covers, load, per_corner, world_corners


def shape(**more):
    return trimesh.Trimesh(POINTS, TRIANGLES, process=False, **more)


def test_a_scene_keeps_its_graph_and_shares_geometry():
    scene = trimesh.Scene()
    scene.graph.update("rig", matrix=trimesh.transformations.rotation_matrix(1, (1, 2, 3), (4, 5, 6)))
    scene.add_geometry(shape(), "left", "L", "rig", np.diag([-1.0, 2, 1, 1]))
    scene.graph.update("right", "rig", geometry="L", translation=(5, 0, 0))
    model = load(scene)
    assert (model.names, model.parents.tolist(), len(model.meshes)) == (["rig", "left", "right"], [-1, 0, 0], 1)
    corners = world_corners(model)
    assert np.allclose([corners.min(axis=0), corners.max(axis=0)], scene.bounds)


def test_colours_by_vertex_face_and_point():
    for source in (
        shape(vertex_colors=(255, 128, 0)),
        shape(face_colors=(255, 128, 0)),
        trimesh.PointCloud(POINTS, (255, 128, 0)),
    ):
        assert np.allclose(load(source).meshes[0].colors, (1, SRGB_128, 0, 1), atol=1e-4)
    assert covers(plain := load(shape()))
    assert plain.meshes[0].colors is None


def test_only_normals_that_were_given_are_kept():
    assert load(trimesh.creation.box()).meshes[0].normals is None
    assert np.allclose(load(shape(vertex_normals=[(0, 1, 0)] * 7)).meshes[0].normals, (0, 1, 0))


def test_a_mesh_loads_without_its_normals_if_trimeshs_private_cache_changes(monkeypatch):
    source = shape(vertex_normals=[(0, 1, 0)] * 7)
    monkeypatch.delattr(trimesh.caching.Cache, "__getitem__")
    model = load(source)
    assert covers(model) and model.meshes[0].normals is None


def test_textures_and_both_kinds_of_material():
    image, uvs = Image.new("P", (2, 2)), POINTS[:, :2] / 4
    physical = trimesh.visual.material.PBRMaterial(
        "steel", baseColorTexture=image, roughnessFactor=0.25, alphaMode="MASK"
    )
    for material in (trimesh.visual.material.SimpleMaterial(image), physical):
        model = load(shape(visual=trimesh.visual.TextureVisuals(uvs, material)))
        assert np.allclose(per_corner(model.meshes[0], "uvs"), (uvs * (1, -1) + (0, 1))[TRIANGLES.ravel()])
        assert (model.textures[0].size, model.materials[0].base_color) == ((2, 2), (1, 1, 1, 1))
    steel = model.materials[0]
    assert (steel.name, steel.roughness, steel.metallic, steel.alpha_mode) == ("steel", 0.25, 1, "mask")


def test_a_path_becomes_lines():
    path = trimesh.path.Path2D([trimesh.path.entities.Line([0, 1, 2])], POINTS[:3, :2], process=False)
    assert np.array_equal(world_corners(load(path)), POINTS[[0, 1, 1, 2]])


def test_what_is_no_geometry_is_refused():
    with pytest.raises(TypeError, match="not geometry"):
        load(trimesh.visual.material.SimpleMaterial())
    with pytest.raises(fr.LoadError, match="nothing that can be drawn"):
        load(trimesh.Trimesh())
