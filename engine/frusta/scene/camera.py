"""Perspective, orthographic, calibrated, fisheye and panoramic cameras."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frusta.scene import camera_poses as poses
from frusta.scene.base.values import as_choice, as_flag, as_integer, as_number, as_positive, as_text
from frusta.scene.lens import LENSES, check_distortion, lens_model

Array = NDArray[np.float64]
Size = tuple[int, int]

ALL_LAYERS = 0xFFFFFFFF
# Reversed float depth keeps its precision at any near distance, so the automatic plane can be very close.
NEAR_PER_FOCUS = 1e-4


@dataclass(frozen=True, eq=False, repr=False)
class Camera:
    """An immutable camera. Make one with `look_at`, `framing`, `from_opencv` or `from_pose`.

    Pixel coordinates are OpenCV's throughout: x runs right, y down, and the top left pixel's centre is (0, 0).

    Attributes
    ----------
    world_from_view : (4, 4) float64
        The pose in OpenGL's style: the camera looks down its -Z axis, with +Y up.
    fov_y : float
        Vertical field of view in degrees.
    ortho_height : float or None
        Height of the view in scene units. Makes the camera orthographic.
    near, far : float or None
        Clip distances. None is automatic.
    focus : float
        Distance to what the camera looks at.
    layers : int
        Only nodes whose layer mask shares a bit with this one are drawn.
    size : (width, height) or None
        The image size that the camera was made for.
    calibration : (fx, fy, cx, cy, skew) or None
        Intrinsics in pixels at `size`. At another size they are scaled by the ratio of heights, about the centre.
    fit : bool
        In an image taller than wide, `fov_y` or `ortho_height` spans the width, so that framing holds.
    lens : {"pinhole", "fisheye", "equirectangular"}
        A fisheye's `fov_y` can reach 360, and an equirectangular lens sees the whole sphere unless it is calibrated.
        For these two, depth is the distance from the eye.
    distortion : tuple of float or None
        OpenCV's coefficients for the `lens`, as for `from_opencv`.
    """

    world_from_view: Array
    fov_y: float = 45.0
    ortho_height: float | None = None
    near: float | None = None
    far: float | None = None
    focus: float = 1.0
    layers: int = ALL_LAYERS
    name: str = ""
    size: Size | None = None
    calibration: tuple[float, float, float, float, float] | None = None
    fit: bool = False
    lens: str = "pinhole"
    distortion: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        def put(field: str, value: object) -> None:
            object.__setattr__(self, field, value)

        put("world_from_view", poses.rigid(self.world_from_view, "world_from_view"))
        put("focus", as_positive(self.focus, "focus"))
        put("lens", as_choice(self.lens, "lens", LENSES))
        put("distortion", check_distortion(self.distortion, self.lens))
        if self.orthographic and not self.rectilinear:
            raise ValueError("an orthographic camera has neither a lens nor distortion")
        if self.size is not None:
            put("size", poses.image_size(self.size))
        if self.calibration is not None:
            if self.size is None or self.ortho_height is not None:
                raise ValueError("a calibrated camera needs a size and cannot be orthographic")
            fx, fy, cx, cy, skew = poses.finite(self.calibration, "calibration", (5,)).tolist()
            put("calibration", (as_positive(fx, "fx"), as_positive(fy, "fy"), cx, cy, skew))
            span = self.size[1] / fy
            put("fov_y", math.degrees(2 * math.atan(span / 2) if self.lens == "pinhole" else min(span, math.tau)))
        elif self.lens == "equirectangular":
            put("fov_y", 180.0)
        put("fov_y", as_positive(self.fov_y, "fov_y"))
        if self.fov_y >= 180 if self.lens == "pinhole" else self.fov_y > 360:
            raise ValueError(f"fov_y is in degrees and must be below 180, or a fisheye's up to 360; got {self.fov_y:g}")
        if self.ortho_height is not None:
            put("ortho_height", as_positive(self.ortho_height, "ortho_height"))
        if self.near is not None:
            put("near", (as_number if self.orthographic else as_positive)(self.near, "near"))
        if self.far is not None:
            put("far", None if _is_infinite(self.far) else as_positive(self.far, "far"))
        if self.near is not None and self.far is not None and self.far <= self.near:
            raise ValueError(f"far ({self.far:g}) must be beyond near ({self.near:g})")
        put("layers", as_integer(self.layers, "layers"))
        put("fit", as_flag(self.fit, "fit"))
        put("name", as_text(self.name, "name"))

    @classmethod
    def look_at(
        cls,
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike = (0, 1, 0),
        fov_y: float = 45.0,
        near: float | None = None,
        far: float | None = None,
        ortho_height: float | None = None,
        **more: Any,
    ) -> Camera:
        """A camera at `eye` that looks at `target`. Further keywords set the other attributes."""
        origin = poses.finite(eye, "eye", (3,))
        back = origin - poses.finite(target, "target", (3,))
        distance = math.hypot(*back)
        if distance == 0:
            raise ValueError("eye and target are the same point")
        pose = poses.facing(origin, back / distance, poses.direction(up, "up"))
        return cls(pose, fov_y, ortho_height, near, far, **{"focus": distance, **more})

    @classmethod
    def from_pose(
        cls,
        world_from_view: ArrayLike,
        fov_y: float = 45.0,
        ortho_height: float | None = None,
        near: float | None = None,
        far: float | None = None,
        **more: Any,
    ) -> Camera:
        """A camera from a camera-to-world matrix as in OpenGL, glTF, Blender and NeRF. Its scale is dropped."""
        return cls(poses.unscaled(world_from_view, "world_from_view"), fov_y, ortho_height, near, far, **more)

    @classmethod
    def from_opencv(
        cls,
        K: ArrayLike,
        world_to_camera: ArrayLike,
        size: Size,
        near: float | None = None,
        far: float | None = None,
        *,
        distortion: ArrayLike | None = None,
        lens: str = "pinhole",
        **more: Any,
    ) -> Camera:
        """A calibrated camera.

        Parameters
        ----------
        K : (3, 3)
            ``[[fx, skew, cx], [0, fy, cy], [0, 0, 1]]``, with the top left pixel's centre at (0, 0).
        world_to_camera : (4, 4) or (3, 4)
            ``[R | t]`` into a space with x right, y down and z forward.
        size : (width, height)
            The image size that `K` belongs to.
        distortion : array, optional
            OpenCV's coefficients: ``(k1, k2, p1, p2[, k3[, k4, k5, k6[, s1, s2, s3, s4]]])``, or for a fisheye
            ``(k1, k2, k3, k4)``.
        lens : {"pinhole", "fisheye", "equirectangular"}
            "fisheye" is the model of ``cv2.fisheye``. For "equirectangular", `K` is in pixels per radian.
        """
        k = poses.finite(K, "K", (3, 3))
        if not np.allclose([k[1, 0], *k[2]], [0, 0, 0, 1], rtol=0, atol=1e-9):
            raise ValueError(f"K must be [[fx, skew, cx], [0, fy, cy], [0, 0, 1]], got {k.tolist()}")
        pose = poses.inverse(poses.rigid(world_to_camera, "world_to_camera")) @ poses.OPENCV_FLIP
        calibration = (k[0, 0], k[1, 1], k[0, 2], k[1, 2], k[0, 1])
        more |= {"lens": lens, "distortion": distortion}
        return cls(pose, near=near, far=far, size=size, calibration=calibration, **more)

    @classmethod
    def framing(
        cls,
        subject: poses.Subject,
        direction: ArrayLike = (-0.5, -0.4, -1.0),
        up: ArrayLike = (0, 1, 0),
        fov_y: float = 45.0,
        *,
        orthographic: bool = False,
        margin: float = 1.1,
        size: Size | None = None,
        **more: Any,
    ) -> Camera:
        """A camera that sees all of `subject`: a scene, a model, a mesh or (2, 3) bounds.

        It looks along `direction`. Without `size` the subject fits at any image shape; with it, the fit is tighter.
        """
        bounds, orthographic = poses.bounds_of(subject), as_flag(orthographic, "orthographic")
        centre = bounds.mean(axis=0)
        axes = poses.facing(centre, -poses.direction(direction, "direction"), poses.direction(up, "up"))
        local = (poses.corners(bounds) - centre) @ axes[:3, :3]
        radius = math.hypot(*local[0])
        aspect = 1.0 if size is None else np.divide(*poses.image_size(size))
        reach = np.maximum(abs(local[:, 0]) / aspect, abs(local[:, 1])) * as_positive(margin, "margin")
        reach = np.maximum(reach, radius * 1e-3)
        # A fisheye squeezes its sides, so what fits a pinhole's view fits too. It must not come as close, though.
        widest = 179.0 if more.get("lens", "pinhole") == "pinhole" else 120.0
        slope = math.tan(math.radians(min(as_positive(fov_y, "fov_y"), widest)) / 2)
        distance = 3 * radius if orthographic else float((reach / slope + local[:, 2]).max())
        axes[:3, 3] += axes[:3, 2] * distance
        height = 2 * float(reach.max()) if orthographic else None
        return cls(axes, fov_y, height, **{"focus": distance, "fit": size is None, "size": size, **more})

    def replace(self, **changes: Any) -> Camera:
        """A copy with some attributes changed. A new `fov_y` or `ortho_height` ends calibration and distortion."""
        if "fov_y" in changes or changes.get("ortho_height") is not None:
            zooms = self.lens == "fisheye" and changes.get("ortho_height") is None
            changes = {"calibration": None, "distortion": None, "lens": self.lens if zooms else "pinhole", **changes}
        if as_text(changes.get("lens", self.lens), "lens") != self.lens:
            changes.setdefault("distortion", None)  # each lens has coefficients of its own
            if changes["lens"] == "equirectangular":
                changes.setdefault("calibration", None)
        if changes.get("size") is not None and self.calibration is not None and "calibration" not in changes:
            k = self.intrinsics(changes["size"])
            changes["calibration"] = (k[0, 0], k[1, 1], k[0, 2], k[1, 2], k[0, 1])
        return dataclasses.replace(self, **changes)

    def transformed(self, matrix: ArrayLike) -> Camera:
        """The camera carried by a 4×4 transform. Scale moves it but leaves its lens and clip distances alone."""
        moved = poses.affine(matrix, "matrix") @ self.world_from_view
        back = poses.direction(moved[:3, 2], "the transformed view direction")
        pose = poses.facing(moved[:3, 3], back, poses.direction(moved[:3, 1], "the transformed up direction"))
        return self.replace(world_from_view=pose, focus=self.focus * math.hypot(*moved[:3, 2]))

    @property
    def orthographic(self) -> bool:
        """Whether the rays are parallel."""
        return self.ortho_height is not None

    @property
    def rectilinear(self) -> bool:
        """Whether straight lines stay straight, so that a matrix describes the projection."""
        return self.lens == "pinhole" and self.distortion is None

    @property
    def eye(self) -> Array:
        """The position in the world."""
        return self.world_from_view[:3, 3]

    @property
    def forward(self) -> Array:
        """The unit view axis in the world."""
        return -self.world_from_view[:3, 2]

    @property
    def up(self) -> Array:
        """The unit direction in the world that points up in the image."""
        return self.world_from_view[:3, 1]

    @property
    def target(self) -> Array:
        """The point `focus` ahead of the eye."""
        return self.eye + self.forward * self.focus

    @property
    def view_from_world(self) -> Array:
        """OpenGL's view matrix."""
        return poses.inverse(self.world_from_view)

    @property
    def world_to_camera(self) -> Array:
        """OpenCV's extrinsic matrix, 4×4."""
        return poses.OPENCV_FLIP @ self.view_from_world

    def intrinsics(self, size: Size | None = None) -> Array:
        """OpenCV's K at an image size.

        The focal lengths are pixels per scene unit if orthographic, and per radian for a fisheye or a panorama.
        """
        width, height = self._size(size)
        if self.calibration is not None and self.size is not None:
            scale = height / self.size[1]
            fx, fy, cx, cy, skew = self.calibration
            if (width, height) != self.size:
                cx = (cx - (self.size[0] - 1) / 2) * scale + (width - 1) / 2
                cy = (cy + 0.5) * scale - 0.5
            return np.array([[fx * scale, skew * scale, cx], [0, fy * scale, cy], [0, 0, 1]])
        angle = math.radians(self.fov_y)
        span = self.ortho_height or (2 * math.tan(angle / 2) if self.lens == "pinhole" else angle)
        fx = fy = (min(width, height) if self.fit else height) / span
        if self.lens == "equirectangular":
            fx, fy = width / math.tau, height / math.pi
        return np.array([[fx, 0, (width - 1) / 2], [0, fy, (height - 1) / 2], [0, 0, 1]])

    def clip_range(self, bounds: ArrayLike | None = None) -> tuple[float, float]:
        """The near and far distances, with automatic ones filled in.

        A perspective camera sees to infinity. An orthographic one sees the part of `bounds` ahead of its eye.
        """
        if not self.orthographic:
            far = math.inf if self.far is None else self.far
            return (min(self.focus, far) * NEAR_PER_FOCUS if self.near is None else self.near), far
        near, far = 0.0, 2 * self.focus
        if bounds is not None:
            depths = (poses.corners(np.asarray(bounds, np.float64)) - self.eye) @ self.forward
            slack = 0.01 * float(np.ptp(depths)) + 1e-3 * max(self.ortho_height or 0, float(abs(depths).max()))
            near, far = max(float(depths.min()) - slack, 0.0), float(depths.max()) + slack
        near = near if self.near is None else self.near
        if self.far is not None:
            return (near if near < self.far else 0.0), self.far
        return near, (far if far > near else near + max(self.focus, abs(near)))

    def clip_from_view(self, size: Size | None, near: float, far: float) -> Array:
        """The projection matrix for WebGPU with reversed depth: `near` maps to 1 and `far` to 0."""
        if not self.rectilinear:
            raise ValueError("a distorted, fisheye or panoramic camera has no projection matrix, which is needed here")
        width, height = self._size(size)
        near, far = as_number(near, "near"), math.inf if _is_infinite(far) else as_number(far, "far")
        if far <= near or (self.orthographic and far == math.inf):
            raise ValueError(f"far ({far:g}) must be beyond near ({near:g}), and finite if orthographic")
        (fx, skew, cx), (_, fy, cy), _ = self.intrinsics((width, height))
        centre = np.array([(2 * cx + 1) / width - 1, 1 - (2 * cy + 1) / height])
        matrix = np.zeros((4, 4))
        matrix[0, :2] = 2 * fx / width, -2 * skew / width
        matrix[1, 1] = 2 * fy / height
        if self.orthographic:
            matrix[:2, 3] = centre
            matrix[2, 2:] = 1 / (far - near), far / (far - near)
            matrix[3, 3] = 1
        else:
            matrix[:2, 2] = -centre
            matrix[2, 2:] = (0, near) if math.isinf(far) else (near / (far - near), near * far / (far - near))
            matrix[3, 2] = -1
        return matrix

    def project(self, points: ArrayLike, size: Size | None = None) -> Array:
        """World points (..., 3) to (x, y, depth). x and y are NaN behind a pinhole, or beyond a lens's field."""
        offsets = poses.triples(points, "points") - self.eye
        if not self.rectilinear:
            (fx, skew, cx), (_, fy, cy), _ = self.intrinsics(size)
            lens, local = lens_model(self.lens, self.distortion), offsets @ self.world_to_camera[:3, :3].T
            right, down = lens.project(local)
            return np.stack([fx * right + skew * down + cx, fy * down + cy, lens.depth(local)], axis=-1)
        result = offsets @ (self.intrinsics(size) @ self.world_to_camera[:3, :3]).T
        depth = result[..., 2:]
        if self.orthographic:
            result[..., :2] += (1 - depth) * self.intrinsics(size)[:2, 2]
        else:
            result[..., :2] /= np.where(depth > 0, depth, np.nan)
        return result

    def unproject(self, pixels: ArrayLike, size: Size | None = None) -> Array:
        """(x, y, depth) triples (..., 3) to world points: the inverse of `project`."""
        return self._offsets(poses.triples(pixels, "pixels"), size) + self.eye

    def ray(self, x: ArrayLike, y: ArrayLike, size: Size | None = None) -> tuple[Array, Array]:
        """The origin and unit direction, in the world, of the ray through pixel (x, y). Arrays broadcast.

        Both are NaN for a pixel that the lens does not reach.
        """
        pixels = np.stack(np.broadcast_arrays(poses.finite(x, "x"), poses.finite(y, "y"), 0.0), axis=-1)
        start = self._offsets(pixels, size)
        step = self._offsets(pixels + np.array([0, 0, 1]), size) - start
        return start + self.eye, step / np.linalg.norm(step, axis=-1, keepdims=True)

    def _offsets(self, pixels: Array, size: Size | None) -> Array:
        (fx, skew, cx), (_, fy, cy), _ = self.intrinsics(size)
        depth = pixels[..., 2]
        down = (pixels[..., 1] - cy) / fy
        right = (pixels[..., 0] - cx - skew * down) / fx
        if not self.rectilinear:
            local = lens_model(self.lens, self.distortion).rays(right, down) * depth[..., None]
            return np.asarray(local @ (self.world_from_view @ poses.OPENCV_FLIP)[:3, :3].T)
        if not self.orthographic:
            right, down = right * depth, down * depth
        return np.stack([right, -down, -depth], axis=-1) @ self.world_from_view[:3, :3].T

    def _size(self, size: Size | None) -> Size:
        if size is not None:
            return poses.image_size(size)
        if self.size is None:
            raise ValueError("this camera has no image size of its own: pass size=(width, height)")
        return self.size

    def _values(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._values()  # through the constructor, so that the pose is read-only again

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Camera):
            return NotImplemented
        return np.array_equal(self.world_from_view, other.world_from_view) and self._values()[1:] == other._values()[1:]

    def __hash__(self) -> int:
        return hash((*self.world_from_view.flat, *self._values()[1:]))

    def __repr__(self) -> str:
        eye, target = (", ".join(f"{value:.9g}" for value in point) for point in (self.eye, self.target))
        lens = f"ortho_height={self.ortho_height:g}" if self.orthographic else f"fov_y={self.fov_y:g}"
        lens += f" {self.lens}" * (self.lens != "pinhole") + " distorted" * (self.distortion is not None)
        return f"<Camera {repr(self.name) + ' ' if self.name else ''}eye=({eye}) target=({target}) {lens}>"


def _is_infinite(value: object) -> bool:
    return isinstance(value, float | np.floating) and bool(value == math.inf)
