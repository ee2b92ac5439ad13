"""Materials from UsdPreviewSurface, and from the like inputs of MaterialX's and Omniverse's common surfaces."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from pxr import UsdShade

from frusta.formats.building.materials import PLAIN_COLOR, PLAIN_ROUGHNESS, MaterialCache
from frusta.formats.building.shading import ShaderInput, make_material
from frusta.formats.context import LoadContext
from frusta.formats.usd.layers import Layers
from frusta.formats.usd.textures import ShaderNetwork, UsdTextures
from frusta.scene.assets.material import Material

# For each shader, by a part of its id: frusta's input, the shader's input and its default, and then an input that
# multiplies it, with its default.
_SURFACES: dict[str, tuple[tuple[Any, ...], ...]] = {
    "UsdPreviewSurface": (
        ("base_color", "diffuseColor", 0.18), ("opacity", "opacity", 1), ("roughness", "roughness", 0.5),
        ("metallic", "metallic", 0), ("emissive", "emissiveColor", 0), ("normal", "normal", 1), ("ior", "ior", 1.5),
        ("occlusion", "occlusion", 1), ("clearcoat", "clearcoat", 0),
        ("clearcoat_roughness", "clearcoatRoughness", 0.01),
    ),
    "standard_surface": (
        ("base_color", "base_color", 0.8, "base", 1), ("opacity", "opacity", 1), ("metallic", "metalness", 0),
        ("roughness", "specular_roughness", 0.2), ("emissive", "emission_color", 1, "emission", 0),
        ("normal", "normal", 1), ("ior", "specular_IOR", 1.5), ("transmission", "transmission", 0),
        ("clearcoat", "coat", 0), ("clearcoat_roughness", "coat_roughness", 0.1),
    ),
    "open_pbr_surface": (
        ("base_color", "base_color", 0.8, "base_weight", 1), ("opacity", "geometry_opacity", 1),
        ("metallic", "base_metalness", 0), ("roughness", "specular_roughness", 0.3), ("normal", "geometry_normal", 1),
        ("emissive", "emission_color", 1, "emission_luminance", 0), ("ior", "specular_ior", 1.5),
        ("transmission", "transmission_weight", 0), ("clearcoat", "coat_weight", 0),
        ("clearcoat_roughness", "coat_roughness", 0),
    ),
    "gltf_pbr": (
        ("base_color", "base_color", 1), ("opacity", "alpha", 1), ("metallic", "metallic", 1), ("normal", "normal", 1),
        ("roughness", "roughness", 1), ("emissive", "emissive", 0, "emissive_strength", 1), ("ior", "ior", 1.5),
        ("occlusion", "occlusion", 1), ("transmission", "transmission", 0),
    ),
    # Here a texture is an input of its own, which replaces the constant before it.
    "OmniPBR": (
        ("base_color", "diffuse_color_constant", 0.2), ("base_color", "diffuse_texture", None),
        ("roughness", "reflection_roughness_constant", 0.5), ("roughness", "reflectionroughness_texture", None),
        ("metallic", "metallic_constant", 0), ("metallic", "metallic_texture", None),
        ("normal", "normalmap_texture", None),
    ),
}  # fmt: skip


class BoundMaterial(NamedTuple):
    """A material, and the primvars that it reads: its sets of texture coordinates, its colour and its opacity."""

    material: Material
    uv_names: tuple[str, ...] = ()
    color_name: str = "displayColor"
    opacity_name: str = "displayOpacity"


class UsdMaterials:
    """Reads each material once. Those that are alike, as in the copies of a referenced asset, become one."""

    def __init__(self, layers: Layers, rest: Any, context: LoadContext) -> None:
        self.cache = MaterialCache(context)
        self._textures, self._rest, self._context = UsdTextures(layers, self.cache), rest, context
        self._plain = BoundMaterial(Material((*PLAIN_COLOR, 1.0), roughness=PLAIN_ROUGHNESS, double_sided=True))
        self._by_path: dict[Any, BoundMaterial] = {}
        self._materials: dict[Hashable, Material] = {}

    def bound(self, prim: Any) -> BoundMaterial:
        """The material of a prim. Without one that can be read, its display colour is shown."""
        material = bound_material(prim)[0]
        if not material:
            return self._plain
        if (path := shared_path(material.GetPrim())) not in self._by_path:
            self._by_path[path] = self._read(material)
        return self._by_path[path]

    def finished(self, bound: BoundMaterial, tint: tuple[float, ...], double_sided: bool) -> Material:
        """The material with what a prim decides: the RGBA of its primvars, if any, and its sides."""
        if double_sided and not tint:
            return bound.material
        if (key := (bound.material, tint, double_sided)) not in self._materials:
            material = self._materials[key] = bound.material.copy(double_sided=double_sided)
            if tint:
                material.base_color = (tint[0], tint[1], tint[2], tint[3])
                if tint[3] < 1 and material.alpha_mode == "opaque":
                    material.alpha_mode = "blend"
        return self._materials[key]

    def _read(self, material: Any) -> BoundMaterial:
        name = material.GetPrim().GetName()
        shaders = [shader for target in ("", "mtlx", "mdl") if (shader := material.ComputeSurfaceSource(target)[0])]
        for shader in shaders:
            kind = shader.GetIdAttr().Get() or shader.GetSourceAssetSubIdentifier("mdl") or ""
            if rows := next((rows for key, rows in _SURFACES.items() if key in kind), None):
                return self._surface(name, shader, rows)
        self._context.skip(f"the material {name!r} was left out: it has no preview surface")
        return self._plain

    def _surface(self, name: str, shader: Any, rows: tuple[tuple[Any, ...], ...]) -> BoundMaterial:
        network = ShaderNetwork(self._textures, self._rest, name)
        inputs: dict[str, ShaderInput] = {}
        for target, source, default, *factor in rows:
            item = network.input(shader, source, target, default)
            if factor:
                item = item._replace(value=item.rgb * network.value(shader, *factor))
            if default is not None or item.texture:
                inputs[target] = item
        settings: dict[str, Any] = {"name": name}
        if (threshold := network.value(shader, "opacityThreshold", 0)) > 0:
            settings.update(alpha_mode="mask", alpha_cutoff=min(threshold, 1.0))
        if network.value(shader, "useSpecularWorkflow", 0):
            # A dielectric whose reflectance, 0.04 times the specular colour, is the file's.
            specular = network.input(shader, "specularColor", "specular_color", 0)
            inputs.update(metallic=ShaderInput(0), ior=ShaderInput(1.5))
            settings.update(
                specular_color=tuple(specular.rgb.clip(0, 1) / 0.04), specular_color_texture=specular.texture
            )
        key = *settings.items(), *((key, *item.rgb, *item[1:]) for key, item in inputs.items())
        if key not in self._materials:
            self._materials[key] = make_material(self.cache, inputs, **settings)
        primvars = (network.primvars.get(target, "") for target in ("base_color", "opacity"))
        return BoundMaterial(self._materials[key], tuple(network.uv_names), *primvars)


def bound_material(prim: Any) -> tuple[Any, Any]:
    """The material for previews, or else for final pictures, and the relationship that binds it."""
    binding = UsdShade.MaterialBindingAPI(prim)
    found = binding.ComputeBoundMaterial(UsdShade.Tokens.preview)
    return tuple(found if found[0] else binding.ComputeBoundMaterial(UsdShade.Tokens.full))


def shared_path(prim: Any) -> Any:
    """A prim's path, which is the same in all instances of a prototype."""
    return (prim.GetPrimInPrototype() if prim.IsInstanceProxy() else prim).GetPath()
