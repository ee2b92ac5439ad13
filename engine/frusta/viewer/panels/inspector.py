"""The inspector: the selection's transform and materials, or a summary of the scene when nothing is selected."""

import math

import numpy as np
from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from frusta.scene.assets.material import Material
from frusta.scene.base.transforms import quaternions_of, rotation_matrices
from frusta.scene.storage import edits, tree
from frusta.scene.storage.rows import CASTS_SHADOW, SHADOW_ONLY
from frusta.viewer.input import commands
from frusta.viewer.panels import formatting, theme, widgets
from frusta.viewer.panels.joints import joint_sliders
from frusta.viewer.panels.material import material_editor
from frusta.viewer.panels.menu import command_button
from frusta.viewer.panels.points import point_settings
from frusta.viewer.state.edges import EDGE_MATERIAL
from frusta.viewer.state.scene_facts import Totals, totals
from frusta.viewer.state.selection import Selection
from frusta.viewer.state.viewer_state import ViewerState

_MORPHS_SHOWN = 64


class Inspector:
    """The panel. It caches what is slow to find, such as a subtree's materials, until the selection changes."""

    def __init__(self) -> None:
        self._cache_key: object = None
        self._shown: Selection | None = None
        self._properties: list[tuple[str, str]] = []
        self._materials: list[Material] = []
        self._material = self._morphs = 0
        self._angles = np.zeros(4), [0.0, 0.0, 0.0]

    def show(self, state: ViewerState) -> None:
        imgui.begin_child("Inspector")
        _variants(state)
        if state.selection:
            self._selection(state, state.selection)
        else:
            _summary(state)
        imgui.end_child()

    def _selection(self, state: ViewerState, selection: Selection) -> None:
        node, model = selection.node, state.model_with_variants()
        cache_key = selection, model and model.variant, len(state.history.done), state.shown_unit
        if cache_key != self._cache_key and (selection is not self._shown or not state.dragging):
            self._materials = [material for material in node.materials if material is not EDGE_MATERIAL]
            self._material = self._material if selection is self._shown and self._material < len(self._materials) else 0
            self._cache_key, self._shown, self._morphs = cache_key, selection, len(node.morph_weights)
            self._properties = _properties(state, selection)
        imgui.spacing()
        with widgets.font_size(17):
            widgets.text(selection.name, wrap=True)
        width = (imgui.get_content_region_avail().x - 8) / 3
        hide = f"{icons.ICON_FA_EYE}  Show" if state.visibility.hides(selection) else f"{icons.ICON_FA_EYE_SLASH}  Hide"
        command_button(state, f"{icons.ICON_FA_EXPAND}  Frame", commands.FRAME, width=width)
        imgui.same_line(0, 4)
        command_button(state, hide, commands.HIDE, width=width)
        imgui.same_line(0, 4)
        command_button(state, f"{icons.ICON_FA_CROSSHAIRS}  Isolate", commands.ISOLATE, width=width)
        for label, value in self._properties:
            widgets.labelled_text(label, value)
        self._transform(state, selection)
        _shadows(state, selection)
        if robot := state.robot():
            joint_sliders(state, robot)
        if self._morphs and len(weights := node.morph_weights):
            widgets.heading("Morph targets")
            targets = dict(enumerate(target.name for target in node.mesh.morphs)) if node.mesh else {}
            for index, weight in enumerate(weights[:_MORPHS_SHOWN].tolist()):
                imgui.push_id(index)  # Names may repeat.
                new = widgets.slider(targets.get(index) or f"Target {index + 1}", weight, 0, 1)
                imgui.pop_id()
                if new is not None:
                    weights[index] = new
                    state.history.set("morph targets", node, morph_weights=weights)
        if self._materials:
            widgets.heading("Material")
            names = [material.name or f"material {index + 1}" for index, material in enumerate(self._materials)]
            if len(names) == 1:
                widgets.labelled_text("Name", self._materials[0].name or "unnamed")
            elif (place := widgets.combo(widgets.field(f"{len(names):,} in use"), names, self._material)) is not None:
                self._material = place
            material_editor(state, self._materials[self._material])

    def _transform(self, state: ViewerState, selection: Selection) -> None:
        widgets.heading("Transform")
        width = (imgui.get_content_region_avail().x - 12) / 4
        for index, mode in enumerate(commands.GIZMOS):
            if index:
                imgui.same_line(0, 4)
            label = (mode or "none").capitalize()
            if widgets.button(label, "The gizmo in the picture (R)", on=state.gizmo == mode, width=width):
                state.gizmo = mode
        position, rotation, scale = selection.transform()
        if not np.allclose(rotation, self._angles[0], rtol=0, atol=1e-6):  # Else keep the angles as they were typed.
            self._angles = rotation, angles_of(rotation)
        stretch = float(np.linalg.norm(selection.world_from_parent()[:3, :3], axis=0).max()) or 1.0
        typed = {
            "position": widgets.vector("Position", position.tolist(), state.rig.orbit_distance / 500 / stretch),
            "rotation": widgets.vector("Rotation", self._angles[1], 0.5, "%.1f°"),
            "scale": widgets.vector("Scale", scale.tolist(), float(np.abs(scale).max()) / 200 or 0.005),
        }
        for part, values in typed.items():
            if values is not None:
                with state.reporting_errors():
                    state.transform(selection, part, quaternion_of(values) if part == "rotation" else np.array(values))
                    if part == "rotation":
                        self._angles = selection.transform().rotation, values


def quaternion_of(degrees: list[float]) -> np.ndarray:
    """Return the quaternion for Euler angles: about the parent's X, then Y, then Z."""
    halves = np.radians(degrees) / 2
    x, y, z = rotation_matrices(np.column_stack([np.diag(np.sin(halves)), np.cos(halves)]))
    return quaternions_of(z @ y @ x)


def angles_of(rotation: np.ndarray) -> list[float]:
    """The inverse of `quaternion_of`."""
    m = rotation_matrices(rotation)
    level = math.hypot(m[0, 0], m[1, 0])
    if level < 1e-6:
        x, z = math.atan2(-m[1, 2], m[1, 1]), 0.0
    else:
        x, z = math.atan2(m[2, 1], m[2, 2]), math.atan2(m[1, 0], m[0, 0])
    return [round(math.degrees(angle), 9) + 0.0 for angle in (x, math.atan2(-m[2, 0], level), z)]


def _extent(state: ViewerState, bounds: np.ndarray) -> str:
    return formatting.lengths((bounds[1] - bounds[0]).tolist(), state.unit, state.shown_unit)


def _counts(counted: Totals) -> list[tuple[str, str]]:
    counts = {"Triangles": counted.triangles, "Points": counted.points, "Splats": counted.splats}
    return [(name, f"{count:,}") for name, count in counts.items() if count]


def _properties(state: ViewerState, selection: Selection) -> list[tuple[str, str]]:
    counts = _counts(totals(state.scene, selection.drawn_ids()))
    return [("Id", str(selection.id)), ("Size", _extent(state, selection.bounds())), *counts]


def _shadows(state: ViewerState, selection: Selection) -> None:
    node, store = selection.node, state.scene.store
    casts = widgets.checkbox("Casts a shadow", node.casts_shadow)
    imgui.same_line(0, 20)
    only = widgets.checkbox("Shadow only", node.shadow_only, "Draw its shadow, but not the object itself")
    if casts is None and only is None:
        return
    # The switch reaches the whole subtree, whose nodes may differ, so each one's flag is kept for undoing.
    flag, rows = CASTS_SHADOW if only is None else SHADOW_ONLY, tree.subtree(store, node._live_row())
    serials, before = store.serials[rows], store.flags_of[rows] & flag != 0

    def write(on: np.ndarray) -> None:
        alive = store.serials[rows] == serials
        edits.set_flag(store, rows[alive & on], flag, True)
        edits.set_flag(store, rows[alive & ~on], flag, False)

    state.history.apply("shadow", (node, flag), write, before, np.full(len(rows), bool(casts or only)))


def _variants(state: ViewerState) -> None:
    if (model := state.model_with_variants()) is not None:
        names = model.variants
        current = 0 if model.variant is None else names.index(model.variant) + 1
        if (index := widgets.combo(widgets.field("Variant"), ["Default", *names], current)) is not None:
            state.history.set("variant", model, variant=names[index - 1] if index else None)


def _summary(state: ViewerState) -> None:
    counted = state.totals()
    widgets.heading("Scene")
    widgets.labelled_text("Size", _extent(state, state.rig.bounds))
    for label, value in _counts(counted):
        widgets.labelled_text(label, value)
    widgets.labelled_text("Instances", f"{counted.instances:,}")
    widgets.labelled_text("Meshes", f"{counted.meshes:,}")
    widgets.labelled_text("Materials", f"{counted.materials:,}")
    widgets.labelled_text("Lights", f"{len(state.scene.lights):,}")
    if grid := state.grid():
        widgets.labelled_text("Grid spacing", formatting.lengths([grid[1]], state.unit, state.shown_unit))
    axes, current = state.up_axes()
    if (index := widgets.combo(widgets.field("Up axis"), [a.upper() for a in axes], axes.index(current))) is not None:
        state.set_up_axis(axes[index])
    if len(axes) > 2:
        widgets.tooltip("The file's axis that is turned to point up, along the scene's Y")
    width = (imgui.get_content_region_avail().x - 8) / 3
    for command in commands.EDGES, commands.WIREFRAME, commands.SKELETON:
        if command is not commands.EDGES:
            imgui.same_line(0, 4)
        command_button(state, command.label, command, width=width)
    if robot := state.robot():
        joint_sliders(state, robot)
    if counted.point_materials:
        point_settings(state, counted)
    imgui.spacing()
    widgets.text("Click an object, in the picture or in the tree, to inspect and edit it.", theme.MUTED, wrap=True)
