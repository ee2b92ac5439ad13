"""The editor of one material."""

from typing import Any

from imgui_bundle import imgui

from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import ALPHA_MODES, POINT_COLORINGS
from frusta.viewer.panels import widgets
from frusta.viewer.state.viewer_state import ViewerState

_FRACTIONS = "specular", "transmission", "clearcoat", "clearcoat_roughness", "sheen_roughness", "occlusion_strength"
_LABELS = {
    "clearcoat_roughness": "Coat roughness",
    "sheen_roughness": "Sheen roughness",
    "occlusion_strength": "Occlusion",
}


def material_editor(state: ViewerState, material: Material) -> None:
    edits: dict[str, Any] = {
        "base_color": widgets.color("Base colour", material.base_color),
        "metallic": widgets.slider("Metallic", material.metallic, 0, 1),
        "roughness": widgets.slider("Roughness", material.roughness, 0, 1),
        "emissive": widgets.color("Emissive", material.emissive),
    }
    if any(material.emissive):
        edits["emissive_strength"] = widgets.drag_amount("Strength", material.emissive_strength)
    mode = widgets.combo(widgets.field("Alpha"), ALPHA_MODES, ALPHA_MODES.index(material.alpha_mode))
    edits["alpha_mode"] = None if mode is None else ALPHA_MODES[mode]
    if material.alpha_mode == "mask":
        edits["alpha_cutoff"] = widgets.slider("Cutoff", material.alpha_cutoff, 0, 1)
    edits["double_sided"] = widgets.checkbox("Double-sided", material.double_sided)
    imgui.same_line(0, 20)
    edits["unlit"] = widgets.checkbox("Unlit", material.unlit)
    if imgui.tree_node_ex("More", imgui.TreeNodeFlags_.no_tree_push_on_open):
        for name in _FRACTIONS:
            edits[name] = widgets.slider(_LABELS.get(name, name.capitalize()), getattr(material, name), 0, 1)
        edits["sheen_color"] = widgets.color("Sheen colour", material.sheen_color)
        edits["ior"] = widgets.slider("Refraction", material.ior, 1, 3)
        edits["normal_scale"] = widgets.slider("Normal scale", material.normal_scale, 0, 4)
        if material.point_units == "pixels":
            edits["point_size"] = widgets.slider("Point size", material.point_size, 1, 16, "%.1f px")
        rounded = widgets.checkbox("Round points", material.point_shape == "round")
        edits["point_shape"] = None if rounded is None else "round" if rounded else "square"
        colorings = (None, *POINT_COLORINGS)
        names = [name or "own" for name in colorings]
        coloring = widgets.combo(widgets.field("Point colour"), names, colorings.index(material.point_color))
        if coloring is not None:
            state.history.set("material", material, point_color=colorings[coloring], point_range=None)
    for name, value in material.params.items():
        if isinstance(value, float):
            changed, value = imgui.drag_float(widgets.field(name) + " parameter", value, max(abs(value) / 100, 0.005))
            if changed:
                edits["params"] = {**material.params, name: value}
    if edits := {name: value for name, value in edits.items() if value is not None}:
        with state.reporting_errors():
            state.history.set("material", material, **edits)
    if textures := material.textures:
        widgets.heading("Textures")
        for slot, texture in textures.items():
            pixels = texture.image.pixels
            size = "on the GPU" if pixels is None else f"{pixels.shape[1]} × {pixels.shape[0]}"
            widgets.labelled_text(
                size, slot.removesuffix("_texture").replace("_", " ").replace("color", "colour").capitalize()
            )
