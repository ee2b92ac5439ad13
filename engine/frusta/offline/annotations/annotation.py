"""What one frame shows of one object."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frusta.formats.coco import decode_mask
from frusta.formats.outlines import outlines
from frusta.scene.base.values import Array, as_flag
from frusta.scene.node import Node

Box = tuple[int, int, int, int]


@dataclass(eq=False, repr=False)
class Annotation:
    """One object in one frame, from `Annotator.annotate`. What the annotator was not asked for is None.

    Pixel coordinates are OpenCV's, and so is the camera's space: x right, y down and z forward.

    Attributes
    ----------
    node : Node
        The object: a node, a placed model, the first node of a group, or `Instances`.
    index : int or None
        The row of a copy in `Instances`.
    name, label
    ids : list of int
        What its parts have in the `instance` output, whether they are seen or not.
    bbox, area
        The (x, y, width, height) round its visible pixels, and their number.
    pose : (4, 4) array
        The camera-from-object matrix, without scale.
    scale : (3,) array
        Its scale in the world. x is negative if it is mirrored.
    box_3d : (2, 3) array
        The box round its vertices in the space of `pose`: along its own axes, in scene units.
    corners_px : (8, 2) array
        Where `corners` are in the image. NaN for one behind the camera.
    amodal_bbox, amodal_area
        As `bbox` and `area`, if nothing hid it. They reach up to one image's size beyond each edge, except through a
        distorted, fisheye or panoramic lens.
    keypoints : (K, 3) array
        x, y and COCO's visibility: 2 if seen, 1 if hidden, and 0 outside the image.
    """

    node: Node
    index: int | None
    name: str
    label: int
    ids: list[int]
    bbox: Box
    area: int
    _runs: dict[str, Any]
    pose: Array | None = None
    scale: Array | None = None
    box_3d: Array | None = None
    corners_px: Array | None = None
    amodal_bbox: Box | None = None
    amodal_area: int | None = None
    _amodal_runs: dict[str, Any] | None = field(default=None, init=False)
    keypoints: Array | None = None

    @property
    def mask(self) -> NDArray[np.bool_]:
        """(H, W): its visible pixels."""
        return decode_mask(self._runs)

    @property
    def amodal_mask(self) -> NDArray[np.bool_] | None:
        """(H, W): the pixels that it would cover if nothing hid it."""
        return None if self._amodal_runs is None else decode_mask(self._amodal_runs)

    @property
    def visible_fraction(self) -> float | None:
        """`area` over `amodal_area`: what neither other objects nor the image's edges take away."""
        return None if self.amodal_area is None else self.area / self.amodal_area

    @property
    def corners(self) -> Array | None:
        """(8, 3): the corners of `box_3d` in the camera's space. x alternates fastest, then y."""
        if self.pose is None or self.box_3d is None:
            return None
        return np.asarray(box_corners(self.box_3d) @ self.pose[:3, :3].T + self.pose[:3, 3])

    def polygons(self) -> list[Array]:
        """The (N, 2) outline of each piece of `mask`, along its pixels' edges. A hole is joined to its outline."""
        x, y, width, height = self.bbox
        origin = np.array([x, y]) - 0.5
        return [polygon + origin for polygon in outlines(self.mask[y : y + height, x : x + width])]

    def to_coco(self, polygons: bool = False) -> dict[str, Any]:
        """Its entry in coco.json, less `id`, `image_id` and `iscrowd`. There, pixel centres lie at halves."""
        shape: Any = self._runs
        if as_flag(polygons, "polygons"):
            shape = [(polygon + 0.5).astype(int).ravel().tolist() for polygon in self.polygons()]
        entry = {"instance_id": self.ids[0], "bbox": list(self.bbox), "area": self.area, "segmentation": shape}
        entry |= {"category_id": self.label, "name": self.name, "instance_ids": self.ids}
        if self.corners_px is not None:
            entry |= {name: getattr(self, name).tolist() for name in ("pose", "scale", "box_3d")}
            entry["corners_px"] = [None if np.isnan(at).any() else at.tolist() for at in self.corners_px + 0.5]
        if self.amodal_bbox is not None:
            entry |= {"amodal_bbox": list(self.amodal_bbox), "amodal_area": self.amodal_area}
            entry |= {"amodal_segmentation": self._amodal_runs, "visible_fraction": self.visible_fraction}
        if self.keypoints is not None:
            points = [(x + 0.5, y + 0.5, int(v)) if v else (0, 0, 0) for x, y, v in self.keypoints.tolist()]
            entry["keypoints"] = [number for point in points for number in point]
            entry["num_keypoints"] = int(np.count_nonzero(self.keypoints[:, 2]))
        return entry

    def __repr__(self) -> str:
        return f"<Annotation {self.name!r}: label {self.label}, bbox {self.bbox}>"


def box_corners(box: Array) -> Array:
    """Return the (8, 3) corners of a (2, 3) box."""
    return np.asarray(np.where(np.arange(8)[:, None] >> np.arange(3) & 1, box[1], box[0]))
