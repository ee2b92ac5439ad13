"""The gizmo that slides and turns a section plane."""

import numpy as np
from imgui_bundle import imgui, imguizmo

from frusta.scene.section_planes import SectionPlane
from frusta.viewer.input.transform_gizmo import begin_gizmos, gizmo_unit, packed, unpacked
from frusta.viewer.state.section_edits import axes_of, handle_point
from frusta.viewer.state.viewer_state import ViewerState

_gizmo = imguizmo.im_guizmo
_HANDLES = _gizmo.OPERATION.translate_z, _gizmo.OPERATION.rotate_x, _gizmo.OPERATION.rotate_y


class SectionGizmo:
    """Draws the gizmo on the current plane and applies its drags: an arrow along the normal, and two rings."""

    def __init__(self) -> None:
        self.dragging = False
        self._frame = _gizmo.Matrix16()
        self._origin, self._unit = np.zeros(3), 0.0

    def show(self, state: ViewerState, plane: SectionPlane, enabled: bool) -> bool:
        """Draw the gizmo in the current window, and return whether it has the mouse."""
        if not self.dragging:
            self._origin = handle_point(plane, state.rig.bounds)
            self._unit, frame = gizmo_unit(state, self._origin), np.eye(4)
            frame[:3, :3] = axes_of(plane).T
            self._frame = packed(frame)
        if self._unit <= 0:
            return False
        matrices = begin_gizmos(state, self._origin, self._unit)
        changed = over = self.dragging = False
        for number, handle in enumerate(_HANDLES):  # the bindings cannot combine them in one gizmo
            _gizmo.push_id(number + 1)
            changed |= _gizmo.manipulate(*matrices, handle, _gizmo.MODE.local, self._frame)
            over, self.dragging = over or _gizmo.is_over(), self.dragging or _gizmo.is_using()
            _gizmo.pop_id()
        if changed:
            frame = unpacked(self._frame)
            # The gizmo's float32 must not tilt a plane that slides, nor one that turns about an axis.
            normal = np.where(abs(frame[:3, 2]) < 1e-6, 0.0, frame[:3, 2])
            normal = np.array(plane.normal) if np.allclose(normal, plane.normal, 0, 1e-5) else normal
            point = self._origin + normal * (frame[:3, 3] @ normal * self._unit)
            with state.reporting_errors():
                state.sections.put(state.sections.index, plane.replace(point=point, normal=normal))
        return self.dragging or (enabled and not imgui.is_mouse_double_clicked(0) and over)
