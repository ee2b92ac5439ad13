"""The uniform that describes the view being culled or drawn."""

from typing import Any

import numpy as np
import wgpu
from numpy.typing import NDArray

from frusta.gpu.context import UNIFORM, Gpu, Usage
from frusta.render.culling.pyramid import pyramid_levels
from frusta.render.layouts import CASTS, EARLY, SEEN, SHADOW_PHASE, SINGLE_PHASE, VIEW, VISIBLE
from frusta.render.plan import Plan
from frusta.render.shading.layouts import CASTER_ERROR_TEXELS
from frusta.render.shadows.maps import Aim
from frusta.render.view import View
from frusta.render.viewpoint import Viewpoint
from frusta.scene.spatial.clipping import Planes

Row = NDArray[np.void]

# Rasterisers snap vertices to a grid, so a triangle can reach a little beyond its bounds.
_SNAP_PX = 1 / 16
# Half the widest that a cloud's thinned points are drawn, for each pixel of lod_error.
_THINNED_POINT_REACH = 1.5
# After a cut, whatever covers a square of this share of the image's height is tried as an occluder.
_COLD_OCCLUDER_SHARE = 1 / 12
# With levels of detail on, a caster of less than this many shadow texels a side is left out.
_SMALLEST_CASTER_PX = 0.5


class ViewUniform:
    """The buffer that every bundle reads the view from. It is rewritten within the encoder, for each view in turn."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu = gpu
        self.snap_px = gpu.snap_px
        #: The section planes of the scene that is being drawn, if it has any.
        self.planes: Planes | None = None
        self.buffer = gpu.buffer(VIEW.size, UNIFORM, "the view")
        self._numbers = gpu.device.create_buffer_with_data(data=np.arange(16, dtype=np.uint32), usage=Usage.COPY_SRC)

    def set(self, encoder: wgpu.GPUCommandEncoder, row: Row) -> None:
        """Replace all of it."""
        self.complete(row)
        self._gpu.stage(encoder, self.buffer, row)

    def complete(self, rows: Row) -> None:
        """Fill in what all views of the frame have in common."""
        rows["snap_px"] = self.snap_px
        if self.planes:
            _set_planes(rows, self.planes)

    def copy(self, encoder: wgpu.GPUCommandEncoder, source: wgpu.GPUBuffer, offset_bytes: int) -> None:
        """Replace all of it with a row that is on the GPU."""
        encoder.copy_buffer_to_buffer(source, offset_bytes, self.buffer, 0, VIEW.size)

    def set_number(self, encoder: wgpu.GPUCommandEncoder, field: str, value: int) -> None:
        """Set one field to a number below 16."""
        assert VIEW.dtype.fields is not None
        encoder.copy_buffer_to_buffer(self._numbers, 4 * value, self.buffer, VIEW.dtype.fields[field][1], 4)


def camera_row(view: View, plan: Plan, margin_px: float, culling: bool) -> Row:
    """Describe a camera's view as a plan draws it, or as it culls it."""
    viewpoint = (view.culling_viewpoint if culling else view.viewpoint).scaled(plan.supersampling)
    margin_px, lod_error_px = margin_px * plan.supersampling * viewpoint.point_scale, plan.lod_error_px
    margin_px = margin_px and max(margin_px, _THINNED_POINT_REACH * lod_error_px)
    row = _row(viewpoint.eye, viewpoint.clip_from_world, viewpoint.view_from_world, viewpoint.size, margin_px)
    _set_lod(row, viewpoint, lod_error_px)
    cold_occluder_px = max(_COLD_OCCLUDER_SHARE * viewpoint.size[1], 1) if view.cold else 0
    fields: dict[str, Any] = {
        "phase": EARLY if view.occluding else SINGLE_PHASE,
        "cold_occluder_px": cold_occluder_px,
        # Ambient occlusion draws the same triangles on another grid of pixels.
        "single_sample": plan.prepass.samples == 1 and plan.occlusion is None,
        "deindexed": plan.prepass.deindexed,
        "frozen": view.frozen,
        "point_scale": plan.supersampling * viewpoint.point_scale,
        "required_tag": VISIBLE | SEEN,
        "orthographic": viewpoint.orthographic,
        "depth_decode": viewpoint.depth_decode,
        "pixels_per_unit": viewpoint.pixels_per_unit,
        "pyramid": pyramid_levels(viewpoint.size),
    }
    if (axes := viewpoint.billboard_axes) is not None:
        fields |= {"right": axes[0], "up": axes[1], "billboards_turn": True}
    if view.occluding and not view.cold and (last := view.pyramid_viewpoint) and last.size == viewpoint.size:
        last_from_now = np.eye(4)
        last_from_now[:3, 3] = viewpoint.eye - last.eye
        fields |= {"has_last_pyramid": True, "last_clip_from_world": (last.clip_from_world @ last_from_now).T}
    for name, value in fields.items():
        row[name] = value
    return row


def shadow_row(aim: Aim, layers: int, lod_error: float) -> Row:
    """Describe a shadow map's view. Its casters' levels of detail follow its texels, whatever the camera does."""
    matrix, side = aim.clip_from_world, aim.tile.side
    (right, up), focal = matrix[:2, :3], float(np.linalg.norm(matrix[0, :3]))
    axes = np.array([right, up, _cross(right, up) / focal]) / focal
    row = _row(aim.origin, matrix, axes, (side, side), 0)
    row["phase"], row["required_tag"], row["layers"], row["single_sample"] = SHADOW_PHASE, VISIBLE | CASTS, layers, True
    row["orthographic"] = row["lod_orthographic"] = aim.reach is not None
    if lod_error:
        row["smallest_px"] = _SMALLEST_CASTER_PX
        row["lod_from_world"][0, :, :3] = axes
        row["lod_unit"], row["lod_corner"] = (
            min(CASTER_ERROR_TEXELS * lod_error / (focal * side / 2), 1e30),
            min(2 / focal**2, 1e30),
        )
    return row


def _cross(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    """As np.cross, which takes ten times as long."""
    (x, y, z), (u, v, w) = a.tolist(), b.tolist()
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])


def _row(
    eye: NDArray[Any], clip_from_world: NDArray[Any], axes: NDArray[Any], size: tuple[int, int], margin_px: float
) -> Row:
    eye_hi = np.asarray(eye, np.float32)
    return VIEW.pack(
        clip_from_world=clip_from_world.T,
        eye_hi=eye_hi,
        eye_lo=eye - eye_hi,
        right=axes[0],
        up=axes[1],
        back=axes[2],
        size=size,
        margin_px=margin_px + _SNAP_PX,
    )


def _set_planes(rows: Row, planes: Planes) -> None:
    count, eyes = len(planes.normals), rows["eye_hi"].astype(np.float64) + rows["eye_lo"]
    about_eye = np.tile([0.0, 0.0, 0.0, -1.0], (*rows["section_planes"].shape[:-1], 1))
    about_eye[:, :count, :3], about_eye[:, :count, 3] = planes.normals, planes.heights(eyes)
    x, y, z, w = np.moveaxis(about_eye @ np.linalg.inv(rows["clip_from_world"].mT.astype(np.float64)), -1, 0)
    width, height = rows["size"].T[..., None]
    with np.errstate(all="ignore"):  # a plane through the eye has no depth
        depths = np.stack([2 * x / width, -2 * y / height, w, 0 * w], axis=-1) / -z[..., None]
    rows["section_depths"] = np.clip(np.nan_to_num(depths), -1e30, 1e30)
    rows["section_count"], rows["section_planes"] = count, about_eye


def _set_lod(row: Row, viewpoint: Viewpoint, lod_error_px: float) -> None:
    row["layers"] = viewpoint.layers
    if lod_error_px:
        row["lod_from_world"][0, :, :3] = viewpoint.view_from_world
        row["lod_unit"] = min(lod_error_px / viewpoint.pixels_per_unit, 1e30)
        row["lod_orthographic"] = viewpoint.orthographic
        (x_scale, skew, x_shift), (_, y_scale, y_shift) = np.abs(viewpoint.whole.clip_from_view[:2, :3]).tolist()
        tangent_y = (1 + y_shift) / y_scale
        row["lod_corner"] = min(((1 + x_shift + skew * tangent_y) / x_scale) ** 2 + tangent_y**2, 1e30)
