"""The `Annotator`: what counts as an object, and what is worked out for each."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from frusta.errors import FrustaWarning
from frusta.formats.coco import Runs
from frusta.offline.annotations import keypoints
from frusta.offline.annotations.amodal import add_amodal
from frusta.offline.annotations.annotation import Annotation, box_corners
from frusta.offline.annotations.objects import Grouping, SceneObject, Selector
from frusta.offline.annotations.poses import place
from frusta.render.readback.frame import Frame
from frusta.render.renderer import Renderer
from frusta.scene.base.transforms import transform_points
from frusta.scene.base.values import as_flag, as_integer, as_iterator, as_mapping, as_number, as_text, as_vector
from frusta.scene.scene import Scene


class Annotated(NamedTuple):
    """A frame's annotations, the name of every id in it, and the names that the annotator found no node for."""

    annotations: list[Annotation]
    names: dict[int, str]
    unmatched: list[str]


@dataclass(frozen=True, eq=False)
class Annotator:
    """What counts as an object, and what is worked out for each. Give it to a `Job`, or call `annotate`.

    A node, a copy in `Instances` and a placed model are each one object. So is a branch of a model that has a label of
    its own. Wherever a node is asked for, a name stands for all nodes that have it.

    Parameters
    ----------
    group : list
        Each node is one object, with all below it. A list of nodes within this list is one object too.
    split : list, or True for all
        Placed models whose nodes are each an object, such as a room.
    ignore : list
        Nodes, with all below them, and labels that get no annotation. They still hide others.
    poses : bool
        Give each object's pose, scale and 3D box.
    amodal : bool
        Give each object's amodal mask and visible fraction. It takes further passes, as many as objects overlap.
    keypoints : dict
        By label, a dict of names to keypoints: a point in the object's space, or the name of a node such as a joint.
    keypoint_depth : float
        How far behind its own object's surface a keypoint still counts as seen. Joints need some.
    """

    group: Sequence[Any] = ()
    split: Sequence[Any] | bool = ()
    ignore: Sequence[Any] = ()
    poses: bool = False
    amodal: bool = False
    keypoints: Mapping[int, Mapping[str, Any]] | None = None
    keypoint_depth: float = 0.0

    def __post_init__(self) -> None:
        def put(name: str, value: object) -> None:
            object.__setattr__(self, name, value)

        groups = _as_list(self.group, "group")
        put("group", tuple(each if isinstance(each, Selector) else _selectors(each, "a group") for each in groups))
        put("split", (self.split or ()) if isinstance(self.split, bool) else _selectors(self.split, "split"))
        ignored = _as_list([self.ignore] if isinstance(self.ignore, int) else self.ignore, "ignore")
        put("ignore", tuple(x if isinstance(x, Selector) else as_integer(x, "a label in ignore") for x in ignored))
        put("poses", as_flag(self.poses, "poses"))
        put("amodal", as_flag(self.amodal, "amodal"))
        by_label = as_mapping(self.keypoints, "keypoints").items()
        put("keypoints", {as_integer(label, "a label"): _keypoints(points) for label, points in by_label} or None)
        put("keypoint_depth", as_number(self.keypoint_depth, "keypoint_depth", 0))

    @property
    def outputs(self) -> tuple[str, ...]:
        """The outputs that a frame must have."""
        return ("instance", "depth") if self.keypoints else ("instance",)

    def annotate(self, scene: Scene, frame: Frame, renderer: Renderer | None = None) -> list[Annotation]:
        """Return an annotation for each object that shows in a frame. The scene must be as it was drawn.

        With `amodal`, `renderer` draws the further passes.
        """
        for name, value, kind in (("scene", scene, Scene), ("frame", frame, Frame)):
            if not isinstance(value, kind):
                raise TypeError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
        if not isinstance(renderer, Renderer) and (self.amodal or renderer is not None):
            raise TypeError("renderer must be the Renderer that is to draw the amodal masks")
        if missing := [output for output in self.outputs if output not in frame]:
            raise ValueError(f"the frame lacks {' and '.join(missing)}; name that in render(outputs=...)")
        annotations, _, unmatched = annotate_frame(self, scene, frame, renderer)
        warn_unmatched(unmatched)
        return annotations


def annotate_frame(annotator: Annotator, scene: Scene, frame: Frame, renderer: Renderer | None) -> Annotated:
    """Do the work of `Annotator.annotate`."""
    runs = Runs.of(frame.instance)
    seen = np.unique(runs.values[runs.values != 0])
    grouping = Grouping(scene, annotator.group, annotator.split, annotator.ignore)
    objects = grouping.objects(seen, frame.camera.layers)
    names = scene.names([*seen.tolist(), *(item.id for item in objects)])
    if strays := [id_ for id_ in seen.tolist() if id_ not in names]:
        raise ValueError(f"the frame shows id {strays[0]}, which the scene lacks; annotate it before the scene changes")
    numbers = {id_: number for number, item in enumerate(objects, 1) for id_ in item.ids}
    annotations = [
        Annotation(
            *(scene._handle(item.row), item.index, names[item.id], item.label, item.ids),
            *(tuple(entry["bbox"]), entry["area"], entry["segmentation"]),
        )
        for item, entry in zip(objects, runs.renumbered(numbers).segments(), strict=True)
    ]
    if annotator.poses or annotator.amodal or annotator.keypoints:
        _add_geometry(annotator, scene, frame, renderer, objects, annotations)
    return Annotated(annotations, {id_: names[id_] for id_ in seen.tolist()}, sorted(grouping.unmatched))


def warn_unmatched(names: Iterable[str]) -> None:
    """Warn of names that an annotator was given and no node has."""
    for name in names:
        warnings.warn(f"the annotator names {name!r}, but no node has that name", FrustaWarning, stacklevel=3)


def _add_geometry(
    annotator: Annotator,
    scene: Scene,
    frame: Frame,
    renderer: Renderer | None,
    objects: list[SceneObject],
    annotations: list[Annotation],
) -> None:
    places, camera_from_world = place(scene.store, objects), frame.camera.world_to_camera
    for item, placed, annotation in zip(objects, places, annotations, strict=True):
        if annotator.poses:
            annotation.pose = camera_from_world @ placed.world_from_rigid
            annotation.scale, annotation.box_3d = placed.scale, placed.box
            corners = transform_points(placed.world_from_rigid, box_corners(placed.box))
            annotation.corners_px = frame.camera.project(corners, frame.size)[:, :2]
        if points := (annotator.keypoints or {}).get(item.label):
            world = keypoints.locate(scene.store, item, annotation.name, placed.world_from_object, points.values())
            annotation.keypoints = keypoints.project(frame, world, item.ids, annotator.keypoint_depth)
    if annotator.amodal:
        assert renderer is not None
        add_amodal(renderer, scene, frame, objects, places, annotations)


def _as_list(values: Any, name: str) -> list[Any]:
    if isinstance(values, Selector):
        return [values]
    if not isinstance(values, Iterable):
        raise TypeError(f"{name} must be a list of nodes or names, not {type(values).__name__}")
    # A set's order would differ from one process to the next.
    return sorted(values, key=repr) if isinstance(values, set | frozenset) else list(as_iterator(values, name))


def _selectors(values: Any, name: str) -> tuple[Selector, ...]:
    selectors = tuple(_as_list(values, name))
    if strays := [each for each in selectors if not isinstance(each, Selector)]:
        raise TypeError(f"{name} must hold nodes or names, not {type(strays[0]).__name__}")
    return selectors


def _keypoints(points: Any) -> dict[str, keypoints.Keypoint]:
    return {
        as_text(name, "a keypoint's name"): point if isinstance(point, str) else as_vector(point, f"keypoint {name!r}")
        for name, point in as_mapping(points, "a label's keypoints").items()
    }
