"""The scene: everything that is drawn, and what lights it."""

import warnings
from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from frusta.errors import FrustaWarning, LimitError
from frusta.scene.animated_properties import apply_properties
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import Part
from frusta.scene.base.transform_values import as_quaternion
from frusta.scene.base.values import (
    Array,
    as_flag,
    as_integer,
    as_number,
    as_scale,
    as_text,
    as_vector,
    check_finite,
)
from frusta.scene.instances import Instances
from frusta.scene.instancing.articulated import ArticulatedGroup
from frusta.scene.instancing.graph import Placement
from frusta.scene.instancing.restyling import WHITE
from frusta.scene.instancing.rigid import RigidGroup
from frusta.scene.instancing.values import as_positions, as_values
from frusta.scene.lights import Light
from frusta.scene.model import Model
from frusta.scene.node import Node
from frusta.scene.node_appearance import as_tint
from frusta.scene.node_transform import as_transform
from frusta.scene.scene_queries import SceneQueries
from frusta.scene.settings import Fog
from frusta.scene.snapshot import Snapshot
from frusta.scene.storage import edits
from frusta.scene.storage.rows import (
    ALIVE,
    CASTS_SHADOW,
    HAS_ATTACHMENTS,
    NONE,
    SHADOW_ONLY,
    VISIBLE,
)
from frusta.scene.text_labels import TextLabels

L = TypeVar("L", bound=Light)
_ORIGIN, _UNROTATED, _UNSCALED = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0), 1.0


class Scene(SceneQueries):
    """A tree of objects with their lights and surroundings. It lives on the CPU; any number of renderers can draw it.

    Every parameter is also an attribute that can be set at any time.

    Parameters
    ----------
    environment : "studio", "sky", path of a .hdr or .exr file, (H, W, 3) array or None
        The light that comes from all round.
    background : colour
        What shows where nothing is drawn; transparent by default.
    environment_intensity, environment_rotation : float
        A factor, and degrees about Y.
    backdrop : bool
        Show the environment in place of the background.
    exposure : float
        A factor on all light.
    tone_mapping : {"neutral", "aces", "agx", "none"}
    fog : Fog, optional
    ambient_occlusion : bool
        Let nearby surfaces block the environment's light, and bounce some of it back.
    environment_shadows : bool
        Let the environment's sun cast shadows, and with a renderer's `samples` all the rest of it.
    background_image : path, array, PIL image or Texture, optional
        A photograph that covers the background. It is kept as a `Texture`.
    bloom : float
        The share, from 0 to 1, of the light beyond white that glows round its source.
    effects : list of Effect
        Applied in order to the finished picture. They are kept as a tuple.
    section_planes : list of SectionPlane
        Each cuts away one side of the scene, for pictures and queries alike. They are kept as a tuple.
    eye_dome : float
        How strongly slopes and steps in depth are darkened, which shows the shape of point clouds. 1 suits most.

    Attributes
    ----------
    time : float
        The seconds passed to `advance` so far.
    on_advance : list of callable
        Called as `f(scene, dt)` by `advance`.
    cameras : list of Camera
        Those of the placed models, and any that you add.
    camera : Camera or None
        The view that the viewer and the command line open with.
    debug : DebugLines
    """

    on_advance: list[Callable[["Scene", float], object]]

    def __init__(
        self,
        environment: Any = "studio",
        background: Any = (0.0, 0.0, 0.0, 0.0),
        *,
        environment_intensity: float = 1.0,
        environment_rotation: float = 0.0,
        backdrop: bool = False,
        exposure: float = 1.0,
        tone_mapping: str = "neutral",
        fog: Fog | None = None,
        ambient_occlusion: bool = False,
        environment_shadows: bool = False,
        background_image: Any = None,
        bloom: float = 0.0,
        effects: Any = (),
        section_planes: Any = (),
        eye_dome: float = 0.0,
    ) -> None:
        super().__init__()
        self.environment, self.background, self.backdrop = environment, background, backdrop
        self.environment_intensity, self.environment_rotation = environment_intensity, environment_rotation
        self.exposure, self.tone_mapping, self.fog = exposure, tone_mapping, fog
        self.ambient_occlusion, self.environment_shadows = ambient_occlusion, environment_shadows
        self.background_image, self.bloom, self.effects = background_image, bloom, effects
        self.section_planes = section_planes
        self.eye_dome = eye_dome

    def add(
        self,
        mesh: Mesh | None = None,
        material: Material | None = None,
        position: Any = _ORIGIN,
        rotation: Any = _UNROTATED,
        scale: Any = _UNSCALED,
        parent: Node | None = None,
        label: int = 0,
        name: str = "",
        *,
        matrix: Any = None,
        color: Any = None,
        visible: bool = True,
        layers: int = 1,
        casts_shadow: bool = True,
        shadow_only: bool = False,
    ) -> Node:
        """Add a node that draws a mesh or, without one, an empty node to group others under.

        The keywords are the attributes of `Node`; `matrix` stands in for position, rotation and scale.
        """
        if mesh is not None and not isinstance(mesh, Mesh):
            hint = "; use add_model" if isinstance(mesh, Model) else "; pass name=..." if isinstance(mesh, str) else ""
            raise TypeError(f"mesh must be a Mesh or None, not {type(mesh).__name__}{hint}")
        if mesh is None and material is not None:
            raise ValueError("a material was given without a mesh")
        material, tint = self._material_or_default(material), WHITE if color is None else as_tint(color)
        row = edits.add_node(
            self.store,
            self._parent_row(parent),
            _transform(position, rotation, scale, matrix),
            _flags(visible, casts_shadow, shadow_only),
            as_integer(layers, "layers"),
            as_text(name, "name"),
            0 if label is None else as_integer(label, "label"),
        )
        if mesh is not None:
            edits.attach_mesh(self.store, row, mesh, material, tint)
        return self._handle(row)

    def add_model(
        self,
        model: Model,
        position: Any = _ORIGIN,
        rotation: Any = _UNROTATED,
        scale: Any = _UNSCALED,
        parent: Node | None = None,
        label: int = 0,
        name: str | None = None,
        *,
        matrix: Any = None,
        color: Any = None,
        visible: bool = True,
        layers: int = 1,
        casts_shadow: bool = True,
        shadow_only: bool = False,
    ) -> Node:
        """Place a model, with its lights and cameras, under a new node that poses and plays it.

        Each of the model's nodes becomes a node with an id of its own; `label` and `color` reach them all.
        """
        if not isinstance(model, Model):
            hint = "; use add" if isinstance(model, Mesh) else "; frusta.load makes one"
            raise TypeError(f"model must be a Model, not {type(model).__name__}{hint}")
        store, above = self.store, self._parent_row(parent)
        transform, flags = _transform(position, rotation, scale, matrix), _flags(visible, casts_shadow, shadow_only)
        label, layers = 0 if label is None else as_integer(label, "label"), as_integer(layers, "layers")
        name, tint = model.name if name is None else as_text(name, "name"), None if color is None else as_tint(color)

        rows = store.add_model(
            model._template(keep_instancing=True), tuple(model.variants), above, flags | VISIBLE, layers
        )
        root = self._handle(int(rows[0]))
        root._set_transform(transform)
        root.name, root.visible = name, visible
        attached: dict[tuple[str, int], Any] = {}
        for node, light in model.lights:
            attached["light", node] = light.copy()
            self._attach_light(attached["light", node], int(rows[node + 1]))
        if model.cameras:
            attached |= {("camera", node): number for number, node in enumerate(self._place_cameras(model, rows))}
        placement = store.placements[int(rows[0])] = replace(store.placements[int(rows[0])], unit=model.unit)
        if attached and placement.template and placement.template.animation.properties:
            store.animators[placement.template].attached[placement.copy] = attached
        if label:
            root.label = label
        if tint is not None:
            root.color = tint
        return root

    def _place_cameras(self, model: Model, rows: Array) -> list[int]:
        """Add a model's cameras, and return their nodes."""
        matrices = self.store.world_matrices([rows[node + 1] for node, _ in model.cameras])
        placed = [
            (node, camera.transformed(matrix))
            for (node, camera), matrix in zip(model.cameras, matrices, strict=True)
            if np.isfinite(matrix).all() and np.linalg.matrix_rank(matrix[:3, :3]) == 3  # a flattened one sees nothing
        ]
        cameras = self._model_cameras[int(rows[0])] = tuple(camera for _, camera in placed)
        self.cameras += cameras
        return [node for node, _ in placed]

    def add_instances(
        self,
        mesh: Mesh | Model,
        material: Material | None = None,
        positions: ArrayLike = (),
        rotations: ArrayLike | None = None,
        scales: ArrayLike | None = None,
        colors: Any = None,
        labels: ArrayLike | None = None,
        parent: Node | None = None,
        name: str | None = None,
        *,
        visible: bool = True,
        layers: int = 1,
        casts_shadow: bool = True,
        shadow_only: bool = False,
        spins: ArrayLike | None = None,
        frames: ArrayLike | None = None,
        custom: ArrayLike | None = None,
    ) -> Instances:
        """Add many copies of a mesh or a model, each with one id.

        Parameters
        ----------
        mesh : Mesh or Model
        material : Material, optional
            With a model, it replaces all of the model's own.
        positions : (N, 3) array
            There may be none, for `append` to add later.
        rotations : (N, 4) array, optional
        scales : (N,) or (N, 3) array, optional
        colors : (N, 3) or (N, 4) array, optional
            Factors on the material's base colour.
        labels : (N,) array, optional
            This and the three before it also take one value for all.
        spins, frames, custom : array, optional
            As the columns of `Instances`.
        """
        if not isinstance(mesh, (Mesh, Model)):
            raise TypeError(f"expected a Mesh or a Model, not {type(mesh).__name__}")
        store, above, material_or_default = self.store, self._parent_row(parent), self._material_or_default(material)
        positions = as_positions(positions, allow_single=False)
        values = as_values(len(positions), positions, rotations, scales, colors, labels, spins, frames, custom)
        flags, layers = _flags(visible, casts_shadow, shadow_only), as_integer(layers, "layers")
        name = (mesh.name if isinstance(mesh, Model) else "") if name is None else as_text(name, "name")
        if isinstance(mesh, Model):
            template = mesh._template(keep_instancing=False)
            if not len(template.drawables):
                raise ValueError(f"{mesh!r} draws nothing")
            if not template.articulated:
                check_finite(np.concatenate(template.flattened[1], axis=1), "the model's combined transforms")
            if mesh.lights:
                message = f"the lights of {mesh!r} are not instanced; add_model places them"
                warnings.warn(message, FrustaWarning, stacklevel=2)

        row = edits.add_node(store, above, edits.IDENTITY, flags, layers, name, 0)
        if isinstance(mesh, Mesh):
            store.add_group(RigidGroup(store, row, [Part(mesh, material_or_default)], None))
        else:
            if template.articulated:
                store.add_group(ArticulatedGroup(row, template, store.animators))
            else:
                store.add_group(RigidGroup(store, row, *template.flattened))
            store.add_placement(row, Placement(tuple(mesh.variants), unit=mesh.unit))
        instances = self._handle(row)
        assert isinstance(instances, Instances)
        if material is not None and isinstance(mesh, Model):
            instances.material = material
        try:
            store.groups[row].append(store, len(positions), values)
        except (MemoryError, LimitError):
            instances.remove()
            raise
        return instances

    def add_text(
        self,
        text: str | Sequence[str],
        position: ArrayLike = _ORIGIN,
        parent: Node | Sequence[Node | None] | None = None,
        *,
        size: ArrayLike = 14,
        color: Any = "white",
        anchor: str | Sequence[str] = "center",
        offset: ArrayLike = (0, 0),
        outline: Any = "black",
        outline_width: ArrayLike = 1.0,
        backing: Any = None,
        font: Any = None,
        occluded: Any = True,
        visible: Any = True,
        layers: ArrayLike = 1,
    ) -> TextLabels:
        """Add one or many labels: upright text of a fixed size on the screen, at a point of the scene.

        Every argument but `font` takes one value for all, or one for each label.

        Parameters
        ----------
        position : (3,) or (N, 3) array
            In the space of `parent`, with which a label moves, hides and is removed.
        size, outline_width : float
            The font's em and the outline's width, in pixels.
        color, outline, backing : colour
            Of the letters, of a rim round them, and of a plate behind them. The last two may be None.
        anchor : {"center", "left", "right", "top", "bottom", "top-left", "top-right", "bottom-left", "bottom-right"}
            The point of the text that lies at `position`. Several lines are aligned on the same side.
        offset : (x, y)
            Pixels to the right and down.
        font : path, bytes or list of those, optional
            TrueType or OpenType files. Each character comes from the first that has it, and else from Roboto.
        occluded : bool
            Whether what is in front hides the label.
        """
        place = {"position": position, "parent": parent, "anchor": anchor, "offset": offset}
        look = {"size": size, "color": color, "outline": outline, "outline_width": outline_width, "backing": backing}
        shown = {"occluded": occluded, "visible": visible, "layers": layers}
        return TextLabels(self, {"text": text, "font": font, **place, **look, **shown})

    def add_light(self, light: L, parent: Node | None = None) -> L:
        """Add a light and return it. Under a `parent`, its position and direction are in that node's space."""
        if not isinstance(light, Light):
            raise TypeError(f"expected a DirectionalLight, PointLight or SpotLight, not {type(light).__name__}")
        if light in self._lights.parents:
            raise ValueError("this light is in the scene already; light.copy() makes another")
        self._attach_light(light, self._parent_row(parent))
        return light

    def _attach_light(self, light: Light, row: int) -> None:
        self._lights.add(light, row)
        if row != NONE:
            self.store.cpu_flags[row] |= HAS_ATTACHMENTS

    def remove_light(self, light: Light) -> None:
        """Take a light out."""
        if not isinstance(light, Light) or light not in self._lights.parents:
            raise ValueError("this light is not in the scene")
        self._lights.remove(light)

    @property
    def lights(self) -> list[Light]:
        """The lights, in the order in which they were added."""
        return list(self._lights.parents)

    def light_rows(self) -> Array:
        """The lights that shine, as rows in world space. The same array is returned until they change."""
        return self._lights.rows(self.store)

    def advance(self, dt: float) -> None:
        """Let `dt` seconds pass: move the playing clips on, then call each of `on_advance`."""
        dt = as_number(dt, "dt")
        self.time += dt
        if dt:
            for animator in self.store.animators.values():
                animator.advance(self.store, dt)
                apply_properties(self, animator)
        for callback in list(self.on_advance):
            callback(self, dt)

    @property
    def animated(self) -> bool:
        """Whether `advance` has anything to move."""
        return bool(self.on_advance) or any(animator.moving for animator in self.store.animators.values())

    @property
    def revision(self) -> int:
        """A number that rises whenever anything that can show in a picture changes."""
        store, image_version = self.store, self.background_image.image.version if self.background_image else 0
        if image_version != self._background_version:
            self._background_version = image_version
            self._settings_version += 1
        attached = self._lights.version + self._text.changed.head
        return store.changes.head + store.external_version + attached + self._settings_version

    def snapshot(self) -> Snapshot:
        """Remember the scene's whole state, for `restore`."""
        return Snapshot(self)

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot of this scene. Renderers upload only what differs.

        Handles from before the snapshot work again; those made since then count as removed.
        """
        if not isinstance(snapshot, Snapshot):
            raise TypeError(f"expected what Scene.snapshot returned, not {type(snapshot).__name__}")
        snapshot._restore(self)
        self._loose_bounds.forget()

    def copy(self) -> "Scene":
        """An independent scene with the same ids. Meshes, textures and clips are shared; materials are not."""
        store = self.store
        templates = [
            *store.animators,
            *(group.template for group in store.groups.values() if isinstance(group, ArticulatedGroup)),
        ]
        shared = [
            *store.meshes,
            *(texture for material in self._all_materials() for texture in material.textures.values()),
            *templates,
            *(template.animation for template in templates),
            *(external.buffer for external in store.external.values()),
            *self.cameras,
            self.environment_image,
        ]
        return deepcopy(self, {id(value): value for value in shared if value is not None})

    def __repr__(self) -> str:
        return f"<Scene: {self.store.live_instances} instances, {len(self._lights.parents)} lights>"

    def _material_or_default(self, material: Material | None) -> Material:
        if material is not None and not isinstance(material, Material):
            raise TypeError(f"material must be a Material or None, not {type(material).__name__}")
        return material or self._default_material


def _transform(position: Any, rotation: Any, scale: Any, matrix: Any) -> edits.Transform:
    if matrix is not None:
        if position is not _ORIGIN or rotation is not _UNROTATED or scale is not _UNSCALED:
            raise ValueError("give either matrix, or position, rotation and scale")
        return as_transform(matrix)
    return (
        *(_ORIGIN if position is _ORIGIN or position is None else as_vector(position, "position")),
        *(_UNROTATED if rotation is _UNROTATED or rotation is None else as_quaternion(rotation)),
        *((1.0, 1.0, 1.0) if scale is _UNSCALED or scale is None else as_scale(scale)),
        *(0.0, 0.0, 0.0),
    )


def _flags(visible: bool, casts_shadow: bool, shadow_only: bool) -> int:
    flags = ALIVE | VISIBLE * as_flag(visible, "visible") | SHADOW_ONLY * as_flag(shadow_only, "shadow_only")
    return flags | CASTS_SHADOW * as_flag(casts_shadow, "casts_shadow")
