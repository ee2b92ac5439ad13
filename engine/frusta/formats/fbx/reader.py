"""An FBX file's nodes, cameras and lights."""

import math
from typing import Any

import numpy as np

from frusta.formats.building.rigs import RigNode, build_rigged_model
from frusta.formats.context import LoadContext
from frusta.formats.fbx.clips import add_clip
from frusta.formats.fbx.library import open_fbx
from frusta.formats.fbx.meshes import FbxMeshes
from frusta.scene.camera import Camera
from frusta.scene.lights import DirectionalLight, Light, PointLight, SpotLight
from frusta.scene.model import Model


def read_fbx(data: bytes, context: LoadContext) -> Model:
    """Read a binary or text file."""
    ufbx, scene = open_fbx(data, context)
    context.check("nodes", len(scene.nodes), "its node count")
    context.unit = unit = (
        float(f"{scene.settings.unit_meters:.7g}") if 0 < scene.settings.unit_meters < math.inf else 0.01
    )
    sources = list(scene.nodes)
    nodes = [RigNode(_name(item), rest=tuple(item.local_transform), hidden=not item.visible) for item in sources]
    meshes = FbxMeshes(ufbx, scene, nodes, context)
    for source, node in zip(sources, nodes, strict=True):
        if source.parent is not None:
            nodes[source.parent.typed_id].children.append(node)
        meshes.attach(source, node)
        try:
            if source.camera is not None:
                node.cameras.append(_camera(ufbx, source, node.name))
            if source.light is not None and source.light.cast_light:
                node.light = _light(ufbx, source.light, node.name, unit)
        except ValueError as error:
            context.skip(f"the camera or light {node.name!r} was left out: {error}")
    for group in scene.lod_groups:  # frusta makes levels of its own from the finest
        for source in group.instances:
            for level in list(source.children)[1:]:
                nodes[level.typed_id].hidden = True
    if len(scene.nurbs_surfaces) or len(scene.nurbs_curves):
        context.skip("its NURBS surfaces and curves were left out")
    if len(scene.cache_deformers):
        context.skip("its geometry caches were left out")
    names = [stack.name for stack in scene.anim_stacks]
    for index, stack in enumerate(scene.anim_stacks):
        add_clip(ufbx, scene, stack, index, nodes, meshes.blends, context)
    root = nodes[scene.root_node.typed_id]
    needed = scene.root_node.local_transform != ufbx.identity_transform or any(root in node.joints for node in nodes)
    return build_rigged_model([root] if needed or root.parts else root.children, names, context)


def _name(node: Any) -> str:
    if node.is_geometry_transform_helper or node.is_scale_helper:
        return f"{_name(node.parent)} {'scale' if node.is_scale_helper else 'geometry'}"
    return "axes" if node.is_root else str(node.name)


def _camera(ufbx: Any, node: Any, name: str) -> Camera:
    # Clipping planes are left to frusta: exporters disagree on their unit.
    camera = node.camera
    if camera.projection_mode == ufbx.ProjectionMode.PERSPECTIVE:
        return Camera.from_pose(np.eye(4), camera.field_of_view_deg.y, name=name)
    scale = math.hypot(*node.node_to_world.c1)
    return Camera.from_pose(np.eye(4), ortho_height=camera.orthographic_size.y * scale, name=name)


def _light(ufbx: Any, light: Any, name: str, unit: float) -> Light:
    """FBX has no unit of light. An intensity of 100 becomes one lux or one candela."""
    common: dict[str, Any] = {"intensity": max(light.intensity, 0), "color": tuple(light.color), "name": name}
    if light.type == ufbx.LightType.DIRECTIONAL:
        return DirectionalLight(tuple(light.local_direction), **common)
    common["intensity"] /= unit**2  # as distances are still in the file's unit
    if light.type not in (ufbx.LightType.SPOT, ufbx.LightType.AREA):
        return PointLight(**common)
    outer = min(light.outer_angle / 2 or 22.5, 90) if light.type == ufbx.LightType.SPOT else 90
    inner = min(light.inner_angle / 2, outer * 0.999)
    return SpotLight(direction=tuple(light.local_direction), inner_angle=inner, outer_angle=outer, **common)
