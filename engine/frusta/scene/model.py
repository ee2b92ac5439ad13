"""A loaded or hand-built hierarchy that can be placed in scenes any number of times."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from frusta.scene.animation.borrowing import match_nodes, rebound
from frusta.scene.animation.clips import Clip, clip_number
from frusta.scene.animation.linkage import Joint, Linkage
from frusta.scene.assets.material import Material
from frusta.scene.assets.mesh import Mesh
from frusta.scene.assets.parts import InstanceArrays, Part, Skin
from frusta.scene.assets.texture import Texture
from frusta.scene.base.transform_values import as_quaternions
from frusta.scene.base.transforms import depths_of
from frusta.scene.base.undo import Structure, is_restructured
from frusta.scene.base.values import (
    Array,
    as_integer,
    as_integers,
    as_iterator,
    as_mapping,
    as_positive,
    as_rows,
    as_text,
    frozen,
)
from frusta.scene.camera import Camera
from frusta.scene.instancing.graph import SceneGraph
from frusta.scene.instancing.template import Template
from frusta.scene.lights import Light
from frusta.scene.spatial.bounds import exact_bounds, visible_slots
from frusta.scene.storage.edits import DEFAULT_FLAGS
from frusta.scene.storage.rows import NONE

_Value = TypeVar("_Value")


class Model(Structure):
    """A hierarchy with its meshes, materials, skins and clips, as `frusta.load` returns it.

    Nodes are rows of parallel columns, in any order. Scenes share a model's meshes and materials, which may be
    edited at any time. To change its structure, assign whole columns; copies already placed keep the old one.

    Parameters
    ----------
    names : list of str
    parents : (N,) array
        Each node's parent, or -1.
    positions, rotations, scales, shears : (N, 3), (N, 4), (N, 3), (N, 3) arrays, optional
    parts : list of tuple of Part
        What each node draws.
    skins, morph_weights, instancing : dict by node
    clips : list of Clip
    cameras, lights : list of (node, value)
        Each in its node's space.
    variants : list of str
        The names of the material variants.
    skipped : list of str
        What the file held that was left out.
    scenes : list of str
        The names of the scenes in the file.
    hidden : list of int
        The nodes that start with `visible` off.
    unit : float, optional
        The metres in one unit of its coordinates, or None if its file declares none.
    joints : list of Joint
        A robot's joints, which `Node.joints` sets once it is placed.

    Attributes
    ----------
    variant_sets : dict of list of str
        The variants of a USD file by set, from which `frusta.load` can be told to choose.
    """

    unit: float | None = None

    def __init__(
        self,
        names: Sequence[str],
        parents: ArrayLike,
        positions: ArrayLike | None = None,
        rotations: ArrayLike | None = None,
        scales: ArrayLike | None = None,
        shears: ArrayLike | None = None,
        parts: Sequence[tuple[Part, ...]] | None = None,
        skins: Mapping[int, Skin] | None = None,
        morph_weights: Mapping[int, ArrayLike] | None = None,
        instancing: Mapping[int, InstanceArrays] | None = None,
        clips: Sequence[Clip] = (),
        cameras: Sequence[tuple[int, Camera]] = (),
        lights: Sequence[tuple[int, Light]] = (),
        variants: Sequence[str] = (),
        skipped: Sequence[str] = (),
        name: str = "",
        source_format: str = "",
        scenes: Sequence[str] = (),
        hidden: Sequence[int] = (),
        unit: float | None = None,
        joints: Sequence[Joint] = (),
    ) -> None:
        self.names = list(as_iterator(names, "names"))
        count = len(self.names)
        if not all(isinstance(item, str) for item in self.names):
            raise TypeError("names must be strings")
        self.parents = frozen(as_integers(parents, "parents", -1, count - 1), np.int32)
        each_node = [()] * count if parts is None else as_iterator(parts, "parts")
        self.parts: list[tuple[Part, ...]] = [tuple(as_iterator(item, "a node's parts")) for item in each_node]
        if self.parents.shape != (count,) or len(self.parts) != count:
            raise ValueError(f"parents and parts must have one entry for each of the {count} names")
        depths_of(self.parents)  # refuses cycles
        self.positions = _column(positions, "positions", (0, 0, 0), count)
        self.rotations = as_quaternions(_column(rotations, "rotations", (0, 0, 0, 1), count), "rotations")
        self.scales = _column(scales, "scales", (1, 1, 1), count)
        self.shears = None if shears is None else _column(shears, "shears", (0, 0, 0), count)
        self.skins = as_mapping(skins, "skins")
        self.morph_weights = {
            node: frozen(as_rows(np.reshape(weights, (-1, 1)), "morph weights", (1,))[:, 0], np.float32)
            for node, weights in as_mapping(morph_weights, "morph_weights").items()
        }
        self.instancing = as_mapping(instancing, "instancing")
        self.clips = list(as_iterator(clips, "clips"))
        self.cameras, self.lights = _by_node(cameras, "cameras", Camera), _by_node(lights, "lights", Light)
        self.variants, self.scenes = list(as_iterator(variants, "variants")), list(as_iterator(scenes, "scenes"))
        self.skipped = list(as_iterator(skipped, "skipped"))
        self.hidden, self.joints = list(as_iterator(hidden, "hidden")), list(as_iterator(joints, "joints"))
        self.variant_sets: dict[str, list[str]] = {}
        self.name, self.source_format = as_text(name, "name"), source_format
        self.unit = None if unit is None else as_positive(unit, "unit")
        self._check_references()
        self._templates: dict[bool, Template] = {}

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__ and name != "_templates":
            self._before_edit()
        self._before_assignment()
        self.__dict__.update({name: value, "_templates": {}})

    def _after_saving(self) -> None:
        # Or whether an edit in place shows would depend on the model having been placed before.
        self._template(keep_instancing=True)

    def _check_references(self) -> None:
        for values, kind in (
            (self.distinct_parts(), Part),
            (self.skins.values(), Skin),
            (self.instancing.values(), InstanceArrays),
            (self.clips, Clip),
            (self.joints, Joint),
        ):
            if not all(isinstance(value, kind) for value in values):
                raise TypeError(f"expected {kind.__name__} objects")
        nodes = [*self.skins, *self.morph_weights, *self.instancing, *self.hidden]
        nodes += [node for node, _ in (*self.cameras, *self.lights)]
        nodes += [channel.node for clip in self.clips for channel in clip.channels]
        nodes += [skin.joints.max() for skin in self.skins.values()]
        nodes += [joint.node for joint in self.joints]
        as_integers(nodes, "node numbers", 0, len(self.names) - 1)
        Linkage(self.joints, self.positions, self.rotations)  # refuses repeated names and broken mimics
        for node, skin in self.skins.items():
            for part in self.parts[node]:
                if part.mesh.joints is not None and (joint := part.mesh.joints.max()) >= len(skin.joints):
                    raise ValueError(f"node {node} uses joint {joint} of a skin with {len(skin.joints)} joints")

    def distinct_parts(self) -> list[Part]:
        """Every part, once."""
        return list(dict.fromkeys(part for parts in dict.fromkeys(self.parts) for part in parts))

    @property
    def meshes(self) -> list[Mesh]:
        """Every mesh, once."""
        return list(dict.fromkeys(part.mesh for part in self.distinct_parts()))

    @property
    def materials(self) -> list[Material]:
        """Every material, once, those of the variants included."""
        return list(
            dict.fromkeys(m for part in self.distinct_parts() for m in (part.material, *part.variants.values()))
        )

    @property
    def textures(self) -> list[Texture]:
        """Every texture, once."""
        return list(dict.fromkeys(texture for material in self.materials for texture in material.textures.values()))

    def with_clips(
        self,
        source: "Model",
        clips: Sequence[str | int] | Mapping[str, str | int] | None = None,
        *,
        joints: Mapping[str, str] | None = None,
    ) -> "Model":
        """A model like this one that also has clips of another, whose nodes are matched to this one's by name.

        Keys are carried over as they are, so the two should have the same skeleton.

        Parameters
        ----------
        source : Model
        clips : list or dict, optional
            The names or indices of the clips to take, by default all; or a dict of them by the names they are to get.
        joints : dict, optional
            This model's names for nodes that the source names differently, by the source's names.
        """
        if not isinstance(source, Model):
            raise TypeError(f"source must be a Model, not {type(source).__name__}; frusta.load makes one")
        if not source.clips:
            raise ValueError(f"{source!r} has no animation clips")
        names = [clip.name for clip in source.clips]
        if isinstance(clips, Mapping):
            chosen = [(name, clip_number(clip, names)) for name, clip in clips.items()]
        else:
            wanted = range(len(names)) if clips is None else [clips] if isinstance(clips, str | int) else clips
            numbers = [clip_number(clip, names) for clip in as_iterator(wanted, "clips")]
            chosen = [(names[number], number) for number in numbers]
        pairs, result = match_nodes(source.names, self.names, as_mapping(joints, "joints")), copy(self)
        result.clips = list(self.clips)
        for name, number in chosen:
            if any(clip.name == name for clip in self.clips):
                raise ValueError(f"this model has a clip named {name!r} already; pass clips={{'new name': {number}}}")
            result.clips.append(rebound(source.clips[number], name, pairs, source.names))
        return result

    def with_edges(self, material: Material | None = None, crease_angle: float = 30.0) -> "Model":
        """A model like this one whose nodes also draw the `Mesh.edges` of their meshes, by default in black."""
        if not isinstance(material, Material | None):
            raise TypeError(f"material must be a Material or None, not {type(material).__name__}")
        material = material or Material("black", unlit=True, line_width=1.5, name="edges")
        lines = {mesh: Part(edges, material) for mesh in self.meshes if (edges := mesh.edges(crease_angle))}
        result = copy(self)
        result.parts = [(*parts, *(lines[part.mesh] for part in parts if part.mesh in lines)) for parts in self.parts]
        return result

    def bounds(self) -> Array:
        """The (2, 3) box round the model at rest; zeros if it draws nothing."""
        store = SceneGraph()
        store.add_model(self._template(keep_instancing=True), (), NONE, DEFAULT_FLAGS, 1)
        box = exact_bounds(store, visible_slots(store))
        return np.zeros((2, 3)) if box is None else box

    def _template(self, *, keep_instancing: bool) -> Template:
        """The model as scene rows, made on first use."""
        key = keep_instancing and bool(self.instancing)
        if is_restructured():  # by edits that will be undone, which a kept template would miss or outlive
            return Template(self, keep_instancing=key)
        if key not in self._templates:
            self._templates[key] = Template(self, keep_instancing=key)
        return self._templates[key]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_templates": {}}

    def __repr__(self) -> str:
        return f"<Model {self.name!r}: {len(self.names)} nodes, {len(self.meshes)} meshes, {len(self.clips)} clips>"


def _by_node(pairs: Sequence[tuple[int, _Value]], name: str, kind: type[_Value]) -> list[tuple[int, _Value]]:
    pairs = list(as_iterator(pairs, name))
    if not all(isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], kind) for pair in pairs):
        raise TypeError(f"{name} must be (node, {kind.__name__}) pairs")
    return [(as_integer(node, f"a node in {name}"), value) for node, value in pairs]


def _column(value: Any, name: str, default: tuple[int, ...], count: int) -> Array:
    rows = np.tile(default, (count, 1)) if value is None else as_rows(value, name, (len(default),), count)
    return frozen(rows, np.float64)
