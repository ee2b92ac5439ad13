"""The Light tab: the environment, the exposure and the lights."""

import math
from pathlib import Path
from typing import Any

from imgui_bundle import icons_fontawesome_6 as icons
from imgui_bundle import imgui

from frusta.scene.lights import SHADOW_RESOLUTIONS, DirectionalLight, Light, PointLight, SpotLight
from frusta.scene.settings import ENVIRONMENTS, TONE_MAPPINGS
from frusta.scene.storage.rows import NONE
from frusta.viewer.panels import formatting, widgets
from frusta.viewer.state.viewer_state import ViewerState

_KINDS = "Sun", "Point", "Spot"
_TONE_NAMES = {"aces": "ACES", "agx": "AgX"}


class LightPanel:
    """The tab's contents. It remembers which light is being edited."""

    def __init__(self) -> None:
        self._light: Light | None = None

    def show(self, state: ViewerState) -> None:
        imgui.begin_child("Lighting")
        _scene_settings(state)
        widgets.heading("Lights")
        scene = state.scene
        self._add_buttons(state)
        if lights := scene.lights:
            current = lights.index(self._light) if self._light in lights else 0
            names = [light.name or f"{_KINDS[light.kind]} {index + 1}" for index, light in enumerate(lights)]
            imgui.set_next_item_width(-34)
            chosen = widgets.combo("##Light", names, current)
            self._light = lights[current if chosen is None else chosen]
            imgui.same_line(0, 4)
            if widgets.button(f"{icons.ICON_FA_TRASH}###Remove light", "Remove this light", width=29):
                _set_present(state, self._light, False)
            _light_editor(state, self._light)
        imgui.end_child()

    def _add_buttons(self, state: ViewerState) -> None:
        width, camera = (imgui.get_content_region_avail().x - 8) / 3, state.rig.camera
        for kind in _KINDS:
            if kind != _KINDS[0]:
                imgui.same_line(0, 4)
            if widgets.button(f"{icons.ICON_FA_PLUS}  {kind}###Add {kind}", "Shines from where you are", width=width):
                candela = 2 * state.rig.pivot_depth() ** 2  # As bright at the pivot as the sun is.
                light: Light = DirectionalLight(camera.forward, 2.0)
                if kind == "Point":
                    light = PointLight(camera.eye, candela)
                elif kind == "Spot":
                    light = SpotLight(camera.eye, camera.forward, candela, inner_angle=10, outer_angle=15)
                self._light = light
                _set_present(state, light, True)


def _set_present(state: ViewerState, light: Light, present: bool) -> None:
    """Add or remove a light."""
    scene, row = state.scene, state.scene._lights.parents.get(light, NONE)
    parent = None if row == NONE else scene._handle(row)

    def write(present: bool) -> None:
        if present:
            scene.add_light(light, parent)
        else:
            scene.remove_light(light)

    state.history.apply("new light" if present else "removal of a light", light, write, not present, present)


def _scene_settings(state: ViewerState) -> None:
    scene = state.scene
    widgets.heading("Environment")
    values: list[str | None] = [*ENVIRONMENTS, None]
    names = [name.capitalize() if name else "None" for name in values]
    if scene.environment_image is None:
        current = values.index(scene.environment)
    else:
        current = len(names)
        names.append(Path(scene.environment).name if isinstance(scene.environment, str) else "An array")
    chosen = widgets.combo(widgets.field("Image"), [*names, "Open a .hdr or .exr file…"], current)
    if chosen is not None and chosen < len(values):
        state.history.set("environment", scene, environment=values[chosen])
    state.show_file_dialog |= chosen == len(names)
    with widgets.disabled(scene.environment is None):
        edits: dict[str, Any] = {
            "environment_intensity": widgets.slider("Intensity", scene.environment_intensity, 0, 4),
            "environment_rotation": widgets.slider("Rotation", scene.environment_rotation, -180, 180, "%.0f°"),
            "backdrop": widgets.checkbox("Show it behind the scene", scene.backdrop),
            "ambient_occlusion": widgets.checkbox("Ambient occlusion", scene.ambient_occlusion),
            "environment_shadows": widgets.checkbox("Environment shadows", scene.environment_shadows),
        }
    widgets.heading("Picture")
    stops = widgets.slider("Exposure", math.log2(max(scene.exposure, 2**-20)), -10, 10, "%+.1f stops")
    edits["exposure"] = None if stops is None else 2**stops
    names = [_TONE_NAMES.get(name, name.capitalize()) for name in TONE_MAPPINGS]
    tone = widgets.combo(widgets.field("Tone mapping"), names, TONE_MAPPINGS.index(scene.tone_mapping))
    edits["tone_mapping"] = None if tone is None else TONE_MAPPINGS[tone]
    edits["bloom"] = widgets.slider("Bloom", scene.bloom, 0, 1)
    edits["eye_dome"] = widgets.slider("Eye-dome", scene.eye_dome, 0, 4)
    if (color := widgets.color("Background", scene.background)) is not None:
        # Picking a colour for a transparent background also makes it opaque.
        edits["background"] = color if color[3] or scene.background[3] else (*color[:3], 1.0)
    for name, value in edits.items():
        if value is not None:
            with state.reporting_errors():
                state.history.set(name.replace("_", " "), scene, **{name: value})


def _light_editor(state: ViewerState, light: Light) -> None:
    imgui.push_id("light")
    edits: dict[str, Any] = {
        "color": widgets.color("Colour", light.color),
        "intensity": widgets.drag_amount("Lux" if isinstance(light, DirectionalLight) else "Candela", light.intensity),
    }
    if isinstance(light, DirectionalLight | SpotLight):
        x, y, z = (-component for component in light.direction)
        bearing, height = math.degrees(math.atan2(x, z)), math.degrees(math.atan2(y, math.hypot(x, z)))
        new = widgets.slider("Bearing", bearing, -180, 180, "%.0f°"), widgets.slider("Height", height, -89, 89, "%.0f°")
        if new != (None, None):
            a, b = (math.radians(old if now is None else now) for old, now in zip((bearing, height), new, strict=True))
            edits["direction"] = -math.sin(a) * math.cos(b), -math.sin(b), -math.cos(a) * math.cos(b)
    if isinstance(light, SpotLight):
        edits["inner_angle"] = widgets.slider("Inner angle", light.inner_angle, 0, light.outer_angle * 0.999, "%.1f°")
        if (outer := widgets.slider("Outer angle", light.outer_angle, 1, 90, "%.1f°")) is not None:
            edits |= {"outer_angle": outer, "inner_angle": min(light.inner_angle, outer)}
    if isinstance(light, PointLight | SpotLight):
        edits["position"] = widgets.vector("Position", light.position, state.rig.orbit_distance / 500)
    edits["shadows"] = widgets.checkbox("Casts shadows", light.shadows)
    edits = {name: value for name, value in edits.items() if value is not None}
    if light.shadows:
        sides = None, *SHADOW_RESOLUTIONS
        names = [f"{side} texels" if side else "Automatic" for side in sides]
        if (
            index := widgets.combo(widgets.field("Shadow map"), names, sides.index(light.shadow_resolution))
        ) is not None:
            edits["shadow_resolution"] = sides[index]
        edits |= _optional_length(state, light, "shadow_distance", "Limit the shadows' distance", "Distance")
    if isinstance(light, PointLight | SpotLight):
        edits |= _optional_length(state, light, "range", "Limit its range", "Range")
    imgui.pop_id()
    with state.reporting_errors():
        state.history.set("light", light, **edits)


def _optional_length(state: ViewerState, light: Light, name: str, switch: str, label: str) -> dict[str, float | None]:
    """Show the controls of a length that may be None, and return the edit if there is one."""
    length, radius = getattr(light, name), state.rig.radius
    if (limited := widgets.checkbox(switch, length is not None)) is not None:
        return {name: 2 * state.rig.orbit_distance if limited else None}
    if length is not None:
        shown = formatting.lengths([length], state.unit, state.shown_unit)
        if new := widgets.slider(label, length, radius / 1000, radius * 100, shown, log=True):
            return {name: new}
    return {}
