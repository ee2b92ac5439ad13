"""The move, rotate and scale gizmo, on ImGuizmo."""

from typing import Any, NamedTuple

import numpy as np
from imgui_bundle import imgui, imguizmo

from frusta.scene.base.transforms import quaternions_of, rotation_matrices
from frusta.viewer.state.selection import LocalTransform, Selection
from frusta.viewer.state.viewer_state import ViewerState

_gizmo = imguizmo.im_guizmo
_OPERATIONS = {"move": _gizmo.OPERATION.translate, "rotate": _gizmo.OPERATION.rotate, "scale": _gizmo.OPERATION.scale}
_AXIS_LENGTH_PX = 80.0


class _DragStart(NamedTuple):
    """The selection as it was when a drag began, and how the gizmo's space relates to the world."""

    selection: Selection
    transform: LocalTransform
    world_from_parent: np.ndarray  # 3×3
    axes: np.ndarray
    origin: np.ndarray
    unit: float  # The world length of one unit of the gizmo's space.


class TransformGizmo:
    """Draws the gizmo on the selection and applies its drags.

    ImGuizmo works in float32, so it is given a unit-sized frame at the origin, and its change is applied in float64.
    """

    def __init__(self) -> None:
        self.dragging = False
        self._start: _DragStart | None = None
        self._frame = _gizmo.Matrix16()

    def show(self, state: ViewerState, enabled: bool) -> bool:
        """Draw the gizmo in the current window, and return whether it has the mouse."""
        selection, mode = state.selection, state.gizmo
        if self._start is None or self._start.selection is not selection or mode is None:
            self.dragging = False
        if not self.dragging:
            self._start = self._begin(state, selection, mode) if selection and mode else None
        if self._start is None or mode is None:
            _gizmo.enable(False)
            return False
        matrices = begin_gizmos(state, self._start.origin, self._start.unit)
        changed = _gizmo.manipulate(*matrices, _OPERATIONS[mode], _gizmo.MODE.local, self._frame)
        self.dragging = _gizmo.is_using()
        if changed:
            with state.reporting_errors():
                self._apply(state, mode)
        return self.dragging or (enabled and not imgui.is_mouse_double_clicked(0) and _gizmo.is_over())

    def _begin(self, state: ViewerState, selection: Selection, mode: str) -> _DragStart | None:
        """Place the gizmo on the selection. Return None if that is behind the camera or its axes are degenerate."""
        transform, parent = selection.transform(), selection.world_from_parent()
        origin = parent[:3, :3] @ transform.position + parent[:3, 3]
        unit = gizmo_unit(state, origin)
        lengths = np.linalg.norm(axes := parent[:3, :3] @ rotation_matrices(transform.rotation), axis=0)
        if unit <= 0 or not lengths.all() or abs(np.linalg.det(axes / lengths)) < 1e-6:
            return None
        frame = np.eye(4)
        if mode != "move":
            frame[:3, :3] = axes / lengths
        self._frame = packed(frame)
        return _DragStart(selection, transform, parent[:3, :3], frame[:3, :3], origin, unit)

    def _apply(self, state: ViewerState, mode: str) -> None:
        assert self._start is not None
        selection, before, parent, axes, _, unit = self._start
        frame = unpacked(self._frame)
        if mode == "move":
            offset = np.where(abs(frame[:3, 3]) < 1e-5, 0.0, frame[:3, 3])  # Noise must not nudge the other axes.
            state.transform(selection, "position", before.position + np.linalg.solve(parent, offset * unit))
        elif mode == "scale":
            state.transform(selection, "scale", before.scale * np.linalg.norm(frame[:3, :3], axis=0).round(5))
        else:
            left, _, right = np.linalg.svd(np.linalg.solve(axes, frame[:3, :3]))
            state.transform(selection, "rotation", quaternions_of(rotation_matrices(before.rotation) @ left @ right))


def gizmo_unit(state: ViewerState, origin: np.ndarray) -> float:
    """Return the world length of one unit of a gizmo's space. It is negative behind the camera."""
    camera = state.rig.camera
    return (state.rig.orbit_distance if camera.orthographic else float((origin - camera.eye) @ camera.forward)) / 10


def begin_gizmos(state: ViewerState, origin: np.ndarray, unit: float) -> tuple[Any, Any]:
    """Set ImGuizmo up for a space that is at `origin`, and return its packed view and projection."""
    camera = state.rig.camera
    view = np.eye(4)
    view[:3, :3] = camera.world_from_view[:3, :3].T
    view[:3, 3] = view[:3, :3] @ (origin - camera.eye) / unit
    projection = camera.clip_from_view(state.size(), 1.0, 2.0)
    if camera.orthographic:  # ImGuizmo wants depth to rise with distance, and casts its rays from 0.
        projection[:2, :2] *= unit
        projection[2], view[2, 3] = (0, 0, -0.01, 0), -10
    else:
        projection[2] = 0, 0, -1.002, -0.2
    _gizmo.begin_frame()
    # The first click of a double-click may have put the gizmo under the second.
    _gizmo.enable(not imgui.is_mouse_double_clicked(0))
    _gizmo.set_drawlist()
    _gizmo.set_rect(*state.viewport)
    _gizmo.set_orthographic(camera.orthographic)
    _gizmo.set_gizmo_size_clip_space(2 * _AXIS_LENGTH_PX / max(state.viewport[2:]))
    _gizmo.allow_axis_flip(False)
    return packed(view), packed(projection)


def packed(matrix: np.ndarray) -> "imguizmo.im_guizmo.Matrix16":
    """Return a 4×4 matrix as ImGuizmo takes it."""
    return _gizmo.Matrix16(matrix.T.ravel().tolist())


def unpacked(matrix: "imguizmo.im_guizmo.Matrix16") -> np.ndarray:
    """Return one of ImGuizmo's matrices as an array."""
    return np.array(matrix.values, float).reshape(4, 4).T
