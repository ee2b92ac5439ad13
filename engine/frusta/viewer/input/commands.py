"""Every command with its key. The menus, the shortcuts and the help panel are all made from this table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from imgui_bundle import imgui

from frusta.render.debug import SHADINGS
from frusta.viewer.state.paths import unused_path
from frusta.viewer.state.viewer_state import ViewerState
from frusta.viewer.state.visibility import VisibilityEdits

GIZMOS = ("move", "rotate", "scale", None)
POINTER_HELP = (
    ("Drag", "Orbit"),
    ("Right or Shift+drag", "Pan"),
    ("Wheel", "Zoom towards the cursor"),
    ("Ctrl+drag", "Look around"),
    ("Click", "Select, or measure"),
    ("Double-click", "Set the pivot"),
    ("W A S D", "Fly; drag to steer, Shift to hurry"),
    ("Q  E", "Fly down, up"),
)
_KEY_NAMES = {"left": "left_arrow", "right": "right_arrow", "esc": "escape"}


@dataclass(frozen=True)
class Command:
    """An action with a label and a keyboard shortcut. `enabled` and `checked` give its menu item's state."""

    label: str
    keys: str
    action: Callable[[ViewerState], object]
    enabled: Callable[[ViewerState], object] = lambda state: not state.empty
    checked: Callable[[ViewerState], object] = lambda state: False

    @cached_property
    def chord(self) -> int:
        """The shortcut as an imgui key chord."""
        *modifiers, key = self.keys.lower().split("+")
        chord = int(getattr(imgui.Key, f"_{key}" if key.isdigit() else _KEY_NAMES.get(key, key)))
        return chord + sum(int(getattr(imgui.Key, f"mod_{name}")) for name in modifiers)

    def run(self, state: ViewerState) -> None:
        if self.enabled(state):
            with state.reporting_errors():
                self.action(state)


def key_label(keys: str) -> str:
    """Return a shortcut as the keyboard has it. On macOS, what imgui calls Ctrl is the Command key."""
    return keys.replace("Ctrl", "Cmd") if imgui.get_io().config_mac_osx_behaviors else keys


def _always(state: ViewerState) -> bool:
    return True


def _toggle(label: str, keys: str, name: str, owner: Callable[[ViewerState], object] = lambda state: state) -> Command:
    """Return a command that flips the boolean attribute `name` of the state, or of ``owner(state)``."""

    def flip(state: ViewerState) -> None:
        setattr(owner(state), name, not getattr(owner(state), name))
        state.user_toggled.add(name)

    return Command(label, keys, flip, _always, lambda state: getattr(owner(state), name))


def _step_playlist(state: ViewerState, by: int) -> None:
    state.playlist.go_to(state.playlist.index + by)


def _copy_command(state: ViewerState) -> None:
    imgui.set_clipboard_text(command := state.render_command().encode("utf-8", "replace").decode())
    state.notices.post(f"Copied: {command}")


def _save_trace(state: ViewerState) -> None:
    path = state.frame_history.save_trace(unused_path(Path.cwd(), "frusta-trace", ".json"), state.adapter)
    state.notices.post(f"Saved {path}. Perfetto and chrome://tracing open it.")


def _next_shading(state: ViewerState, by: int) -> None:
    debug = state.renderer.debug
    debug.shading = SHADINGS[(SHADINGS.index(debug.shading) + by) % len(SHADINGS)]


def _toggle_wireframe(state: ViewerState) -> None:
    debug = state.renderer.debug
    debug.shading = SHADINGS[0] if debug.shading == "wireframe" else "wireframe"


def _undo(state: ViewerState) -> None:
    if state.measurements.begun:
        state.measurements.drop_point()
    else:
        state.notices.post(f"Undone: {state.history.undo()}")


def _redo(state: ViewerState) -> None:
    state.notices.post(f"Redone: {state.history.redo()}")


def _hide(state: ViewerState) -> None:
    if selection := state.selection:
        state.change_visibility(lambda visibility: visibility.toggle(selection))


def _swap_up_axis(state: ViewerState) -> None:
    state.set_up_axis(axis := "z" if state.up_axes()[1] == "y" else "y")
    state.notices.post(f"{axis.upper()} is up")


def _measure(label: str, keys: str, tool: str) -> Command:
    return Command(label, keys, lambda s: s.measure(tool), checked=lambda s: s.measurements.tool == tool)


def _next_gizmo(state: ViewerState) -> None:
    state.gizmo = GIZMOS[(GIZMOS.index(state.gizmo) + 1) % len(GIZMOS)]


def _escape(state: ViewerState) -> None:
    if state.show_help:
        state.show_help = False
    elif state.playlist.busy:
        state.playlist.stop()
    elif state.measurements.begun:
        state.measurements.drop_point()
    elif state.notices:
        state.notices.clear()
    elif state.measurements.tool:
        state.measurements.toggle(None)
    elif state.selection:
        state.select(None)
    else:
        state.sections.handled = False


def _axis_view(state: ViewerState, name: str) -> None:
    y_up = bool(state.rig.up[1])
    axis, sign = {"right": (0, 1), "top": (1 if y_up else 2, 1), "front": (2, 1) if y_up else (1, -1)}[name]
    state.rig.look_from(axis, sign)


OPEN = Command("Open…", "Ctrl+O", lambda s: setattr(s, "show_file_dialog", True), _always)
PREVIOUS = Command("Previous file", "Left", lambda s: _step_playlist(s, -1), lambda s: len(s.playlist.specs) > 1)
NEXT = Command("Next file", "Right", lambda s: _step_playlist(s, 1), lambda s: len(s.playlist.specs) > 1)
SCREENSHOT = Command("Save the picture", "F12", lambda s: setattr(s, "pending_screenshot", "image"))
TRACE = Command("Save a timing trace", "Ctrl+T", _save_trace, lambda s: s.frame_history.frames)
FRAME_ALL = Command("Frame all", "Home", ViewerState.frame_all)
FRAME = Command("Frame the selection", "F", ViewerState.frame_selection)
GRID = _toggle("Ground grid", "G", "show_grid")
TIMINGS = _toggle("Timings", "T", "show_timings")
SIDEBAR = _toggle("Sidebar", "N", "show_sidebar")
HELP = _toggle("Keys and mouse", "F1", "show_help")
PLAY = Command("Play or pause", "Space", ViewerState.toggle_playing, lambda s: s.scene.animated or s.animated_model())
EDGES = _toggle("Edges", "L", "show_edges")
WIREFRAME = Command("Wireframe", "Z", _toggle_wireframe, checked=lambda s: s.renderer.debug.shading == "wireframe")
SKELETON = _toggle("Skeleton", "K", "show_skeleton")
DISTANCE = _measure("Measure a distance", "M", "distance")
ANGLE = _measure("Measure an angle", "Shift+M", "angle")
UNDO = Command("Undo", "Ctrl+Z", _undo, lambda s: s.history.done or s.measurements.begun)
REDO = Command("Redo", "Ctrl+Shift+Z", _redo, lambda s: s.history.undone)
HIDE = Command("Hide or show", "H", _hide, lambda s: s.selection)
ISOLATE = Command(
    "Isolate",
    "I",
    ViewerState.toggle_isolation,
    lambda s: s.selection or s.visibility.isolation_layer,
    lambda s: s.visibility.isolation_layer,
)
SHOW_ALL = Command(
    "Show all", "Shift+H", lambda s: s.change_visibility(VisibilityEdits.show_all), lambda s: s.visibility.any_hidden
)
FREEZE = Command(
    "Freeze the culling", "X", ViewerState.toggle_freeze, checked=lambda s: s.renderer.debug.culling_camera
)
ADD_SECTION = (
    Command("Cut across X", "Shift+X", lambda s: s.add_section(0)),
    Command("Cut across Y", "Shift+Y", lambda s: s.add_section(1)),
    Command("Cut across Z", "Shift+Z", lambda s: s.add_section(2)),
    Command("Cut across the view", "P", lambda s: s.add_section(None)),
)

MENUS: dict[str, tuple[tuple[Command, ...], ...]] = {
    "File": (
        (OPEN, PREVIOUS, NEXT, Command("Reload", "F5", lambda s: _step_playlist(s, 0), lambda s: s.playlist.specs)),
        (
            SCREENSHOT,
            Command("Save the whole window", "Shift+F12", lambda s: setattr(s, "pending_screenshot", "window")),
            Command("Copy as a render command", "Ctrl+C", _copy_command),
            TRACE,
        ),
        (Command("Quit", "Ctrl+Q", lambda s: setattr(s, "quitting", True), _always),),
    ),
    "Edit": ((UNDO, REDO),),
    "Camera": (
        (FRAME_ALL, FRAME),
        (
            Command("Front, then back", "1", lambda s: _axis_view(s, "front")),
            Command("Right, then left", "3", lambda s: _axis_view(s, "right")),
            Command("Top, then bottom", "7", lambda s: _axis_view(s, "top")),
            Command(
                "Orthographic",
                "5",
                ViewerState.toggle_orthographic,
                checked=lambda s: s.rig.destination.orthographic,
            ),
        ),
        (Command("Next camera of the scene", "C", ViewerState.next_camera, lambda s: s.scene.cameras),),
    ),
    "Scene": (
        (HIDE, ISOLATE, SHOW_ALL),
        (Command("Next gizmo", "R", _next_gizmo), Command("Cancel or deselect", "Esc", _escape, _always)),
        (
            *ADD_SECTION,
            Command("Flip the cut", "Shift+P", lambda s: s.sections.flip(), lambda s: s.sections.current),
            Command("Remove the cut", "Ctrl+P", lambda s: s.sections.remove(), lambda s: s.sections.current),
        ),
        (DISTANCE, ANGLE),
        (Command("Y or Z up", "U", _swap_up_axis), PLAY),
    ),
    "View": (
        (EDGES, WIREFRAME, SKELETON),
        (
            Command("Next shading", "V", lambda s: _next_shading(s, 1)),
            Command("Previous shading", "Shift+V", lambda s: _next_shading(s, -1)),
            FREEZE,
            _toggle("Bounding boxes", "B", "bounds", lambda s: s.renderer.debug),
            GRID,
        ),
        (TIMINGS, SIDEBAR, _toggle("All panels", "Tab", "show_panels"), HELP),
    ),
}
COMMANDS = tuple(command for groups in MENUS.values() for group in groups for command in group)
_SECOND_KEYS = (replace(REDO, keys="Ctrl+Y"),)


def run_shortcuts(state: ViewerState) -> None:
    """Run the commands whose keys went down in this imgui frame."""
    for command in (*COMMANDS, *_SECOND_KEYS):
        if imgui.is_key_chord_pressed(command.chord):
            command.run(state)
