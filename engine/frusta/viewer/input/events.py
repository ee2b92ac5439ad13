"""Forwards rendercanvas events to imgui, which decides whether they are meant for a panel or the viewport."""

import string
from collections import deque
from typing import Any

from imgui_bundle import imgui

EVENT_TYPES = ("pointer_move", "pointer_down", "pointer_up", "pointer_leave", "wheel", "key_down", "key_up", "char")

_KEYS = {
    **{letter: getattr(imgui.Key, letter) for letter in string.ascii_lowercase},
    **{digit: getattr(imgui.Key, f"_{digit}") for digit in string.digits},
    **{f"f{number}": getattr(imgui.Key, f"f{number}") for number in range(1, 13)},
    **{f"arrow{way}": getattr(imgui.Key, f"{way}_arrow") for way in ("left", "right", "up", "down")},
    **{name: getattr(imgui.Key, name) for name in ("backspace", "delete", "end", "enter", "escape", "home", "tab")},
    "pageup": imgui.Key.page_up,
    "pagedown": imgui.Key.page_down,
    " ": imgui.Key.space,
    # The glfw back end names keys that it does not know by their codes.
    chr(335): imgui.Key.keypad_enter,
    **{chr(320 + digit): getattr(imgui.Key, f"_{digit}") for digit in range(10)},
}
_MODIFIERS = {
    "Shift": imgui.Key.mod_shift,
    "Control": imgui.Key.mod_ctrl,
    "Alt": imgui.Key.mod_alt,
    "Meta": imgui.Key.mod_super,
}
_NOWHERE = -3.4e38


def feed(pending: deque[dict[str, Any]], io: imgui.IO) -> bool:
    """Forward the events for one imgui frame, and return whether any was more than a pointer move or a wheel turn.

    A button press waits for the frame after the move before it, since tabs and the like must be hovered before they are
    clicked. A key press ends the frame, or a modifier released just after it would seem never to have been held.
    """
    moved = acted = False
    while pending and not (moved and pending[0]["event_type"] == "pointer_down"):
        kind = pending[0]["event_type"]
        moved |= kind == "pointer_move"
        acted |= kind not in ("pointer_move", "wheel")
        _forward(pending.popleft(), io)
        if kind == "key_down":
            break
    return acted


def _forward(event: dict[str, Any], io: imgui.IO) -> None:
    kind = event["event_type"]
    if "modifiers" in event:
        for name, modifier in _MODIFIERS.items():
            io.add_key_event(modifier, name in event["modifiers"])
    if "x" in event and kind != "pointer_leave":
        io.add_mouse_pos_event(event["x"], event["y"])
    if kind in ("pointer_down", "pointer_up") and 1 <= event["button"] <= 3:
        io.add_mouse_button_event(event["button"] - 1, kind == "pointer_down")
    elif kind == "pointer_leave" and not any(io.mouse_down):
        io.add_mouse_pos_event(_NOWHERE, _NOWHERE)
    elif kind == "wheel":
        io.add_mouse_wheel_event(event.get("dx", 0) / 100, -event["dy"] / 100)
    elif kind in ("key_down", "key_up"):
        if (key := _KEYS.get(event["key"], _KEYS.get(event["key"].lower()))) is not None:
            io.add_key_event(key, kind == "key_down")
    elif kind == "char":
        io.add_input_characters_utf8(event.get("data") or event.get("char_str") or "")
