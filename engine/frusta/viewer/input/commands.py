"""Every command with its key. The menus, the shortcuts and the help panel are all made from this table."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from imgui_bundle import imgui

from frusta.render.debug import SHADINGS
from frusta.viewer.state.paths import unused_path
from frusta.viewer.state.viewer_state import Session

GIZMOS = ("move", "rotate", "scale", None)
POINTER_HELP = (
    ("Drag", "Orbit"),
    ("Right or Shift+drag", "Pan"),
    ("Wheel", "Zoom towards the cursor"),
    ("Ctrl+drag", "Look around"),
    ("Click", "Select"),
    ("Double-click", "Set the pivot"),
    ("W A S D", "Fly; drag to steer, Shift to hurry"),
    ("Q  E", "Fly down, up"),
)
_KEY_NAMES = {"left": "left_arrow", "right": "right_arrow", "esc": "escape"}


@dataclass(frozen=True)
class Command:
    label: str
    keys: str
    action: Callable[[Session], object]
    enabled: Callable[[Session], object] = lambda session: not session.empty
    checked: Callable[[Session], object] = lambda session: False

    @cached_property
    def chord(self) -> int:
        *modifiers, key = self.keys.lower().split("+")
        chord = int(getattr(imgui.Key, f"_{key}" if key.isdigit() else _KEY_NAMES.get(key, key)))
        return chord + sum(int(getattr(imgui.Key, f"mod_{name}")) for name in modifiers)

    def run(self, session: Session) -> None:
        if self.enabled(session):
            with session.reporting():
                self.action(session)


def _always(session: Session) -> bool:
    return True


def _switch(label: str, keys: str, name: str, owner: Callable[[Session], object] = lambda session: session) -> Command:
    def flip(session: Session) -> None:
        setattr(owner(session), name, not getattr(owner(session), name))
        session.chosen.add(name)

    return Command(label, keys, flip, _always, lambda session: getattr(owner(session), name))


def _step(session: Session, by: int) -> None:
    session.library.go_to(session.library.index + by)


def _copy_command(session: Session) -> None:
    imgui.set_clipboard_text(command := session.render_command().encode("utf-8", "replace").decode())
    session.notices.post(f"Copied: {command}")


def _save_trace(session: Session) -> None:
    path = session.history.save_trace(unused_path(Path.cwd(), "frusta-trace", ".json"), session.adapter)
    session.notices.post(f"Saved {path}. Perfetto and chrome://tracing open it.")


def _next_shading(session: Session, by: int) -> None:
    debug = session.renderer.debug
    debug.shading = SHADINGS[(SHADINGS.index(debug.shading) + by) % len(SHADINGS)]


def _next_gizmo(session: Session) -> None:
    session.gizmo = GIZMOS[(GIZMOS.index(session.gizmo) + 1) % len(GIZMOS)]


def _escape(session: Session) -> None:
    if session.show_help:
        session.show_help = False
    elif session.notices:
        session.notices.clear()
    else:
        session.select(None)


def _axis_view(session: Session, name: str) -> None:
    y_up = bool(session.rig.up[1])
    axis, sign = {"right": (0, 1), "top": (1 if y_up else 2, 1), "front": (2, 1) if y_up else (1, -1)}[name]
    session.rig.look_from(axis, sign)


OPEN = Command("Open…", "Ctrl+O", lambda s: setattr(s, "show_browser", True), _always)
PREVIOUS = Command("Previous file", "Left", lambda s: _step(s, -1), lambda s: len(s.library.specs) > 1)
NEXT = Command("Next file", "Right", lambda s: _step(s, 1), lambda s: len(s.library.specs) > 1)
SCREENSHOT = Command("Save the picture", "F12", lambda s: setattr(s, "screenshot_wanted", "picture"))
TRACE = Command("Save a timing trace", "Ctrl+T", _save_trace, lambda s: s.history.frames)
FRAME_ALL = Command("Frame all", "Home", Session.frame_all)
FRAME = Command("Frame the selection", "F", Session.frame_selection)
GRID = _switch("Ground grid", "G", "show_grid")
TIMINGS = _switch("Timings", "T", "show_timings")
SIDEBAR = _switch("Sidebar", "N", "show_sidebar")
HELP = _switch("Keys and mouse", "F1", "show_help")
PLAY = Command("Play or pause", "Space", Session.toggle_playing, lambda s: s.scene.animated or s.animated_model())
HIDE = Command(
    "Hide or show", "H", lambda s: s.hiding.toggle(s.selection) if s.selection else None, lambda s: s.selection
)
ISOLATE = Command(
    "Isolate", "I", Session.toggle_isolation, lambda s: s.selection or s.hiding.layer, lambda s: s.hiding.layer
)
SHOW_ALL = Command("Show all", "Shift+H", lambda s: s.hiding.show_all(), lambda s: s.hiding.anything)
FREEZE = Command("Freeze the culling", "X", Session.toggle_freeze, checked=lambda s: s.renderer.debug.culling_camera)

MENUS: dict[str, tuple[tuple[Command, ...], ...]] = {
    "File": (
        (OPEN, PREVIOUS, NEXT, Command("Reload", "F5", lambda s: _step(s, 0), lambda s: s.library.specs)),
        (
            SCREENSHOT,
            Command("Save the whole window", "Shift+F12", lambda s: setattr(s, "screenshot_wanted", "window")),
            Command("Copy as a render command", "Ctrl+C", _copy_command),
            TRACE,
        ),
        (Command("Quit", "Ctrl+Q", lambda s: setattr(s, "quitting", True), _always),),
    ),
    "Camera": (
        (FRAME_ALL, FRAME),
        (
            Command("Front, then back", "1", lambda s: _axis_view(s, "front")),
            Command("Right, then left", "3", lambda s: _axis_view(s, "right")),
            Command("Top, then bottom", "7", lambda s: _axis_view(s, "top")),
            Command(
                "Orthographic",
                "5",
                Session.toggle_orthographic,
                checked=lambda s: s.rig.goal.orthographic,
            ),
        ),
        (Command("Next camera of the scene", "C", Session.next_camera, lambda s: s.scene.cameras),),
    ),
    "Scene": (
        (HIDE, ISOLATE, SHOW_ALL),
        (Command("Next gizmo", "R", _next_gizmo), Command("Dismiss or deselect", "Esc", _escape, _always)),
        (PLAY,),
    ),
    "View": (
        (
            Command("Next shading", "V", lambda s: _next_shading(s, 1)),
            Command("Previous shading", "Shift+V", lambda s: _next_shading(s, -1)),
            FREEZE,
            _switch("Bounding boxes", "B", "bounds", lambda s: s.renderer.debug),
            GRID,
        ),
        (TIMINGS, SIDEBAR, _switch("All panels", "Tab", "show_panels"), HELP),
    ),
}
COMMANDS = tuple(command for groups in MENUS.values() for group in groups for command in group)


def run_shortcuts(session: Session) -> None:
    """Run the commands whose keys went down in this imgui frame."""
    for command in COMMANDS:
        if imgui.is_key_chord_pressed(command.chord):
            command.run(session)
