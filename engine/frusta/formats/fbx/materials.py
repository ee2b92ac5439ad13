"""FBX's materials. ufbx maps the physically based ones of Maya, 3ds Max and Blender onto one set of inputs."""

from typing import Any

import numpy as np

from frusta.formats.building.materials import MaterialCache, color_factor, fraction, phong_roughness
from frusta.formats.building.shading import ShaderInput, make_material, placed
from frusta.formats.context import LoadContext
from frusta.formats.sidecars import UnavailableFileError
from frusta.scene.assets.material import Material
from frusta.scene.assets.texture import Texture

_INVERSE = np.linspace((1, 1, 1, 0), (0, 0, 0, 1), 256)


class FbxMaterials:
    """Reads each material once."""

    def __init__(self, ufbx: Any, scene: Any, context: LoadContext) -> None:
        self.cache = MaterialCache(context)
        self._ufbx, self._context = ufbx, context
        self._from_blender = "Blender" in scene.metadata.creator
        self._materials: dict[int, tuple[Material, tuple[str, ...]]] = {}
        # Textures name one UV set in several ways. Only a name that is not some mesh's first can mean a second set.
        self._later_sets = {item.name for mesh in scene.meshes for item in list(mesh.uv_sets)[1:]}
        self._uv_names: list[str] = []

    def material(self, source: Any) -> tuple[Material | None, tuple[str, ...]]:
        """A material, and the names of the UV sets that its textures use. An empty name is the first set."""
        if source is None:
            return None, ()
        if source.typed_id not in self._materials:
            self._uv_names = []
            material = make_material(self.cache, self._inputs(source), name=source.name)
            self._materials[source.typed_id] = material, tuple(self._uv_names)
        return self._materials[source.typed_id]

    def _inputs(self, source: Any) -> dict[str, ShaderInput]:
        pbr, fbx, kinds = source.pbr, source.fbx, self._ufbx.ShaderType
        classic = source.shader_type in (kinds.UNKNOWN, kinds.FBX_LAMBERT, kinds.FBX_PHONG)
        encoded = classic and not self._from_blender
        color = self._color(pbr.base_color, pbr.base_factor, 0.8, encoded)
        if color.texture is None and not classic and (texture := self._texture(fbx.diffuse_color)):
            color = ShaderInput(1, texture)
        inputs = {"base_color": color, "emissive": self._color(pbr.emission_color, pbr.emission_factor, 0, encoded)}
        if bump := self._texture(pbr.normal_map) or self._texture(fbx.normal_map) or self._texture(fbx.bump):
            inputs["normal"] = ShaderInput(1, self.cache.normal_map(bump))
        if classic:
            shine = _number(fbx.specular_factor, 1) * max(fbx.specular_color.value_vec4[:3])
            inputs["roughness"] = ShaderInput(phong_roughness(_number(fbx.specular_exponent, 20), shine))
            opacity = 1 - _number(fbx.transparency_factor, 0) * float(np.mean(fbx.transparency_color.value_vec4[:3]))
            stated = self._ufbx.find_prop(source.props, "Opacity")
            opacity = opacity if stated is None else stated.value_vec4.x
            mask = self._texture(fbx.transparency_color) or self._texture(fbx.transparency_factor)
        else:
            inputs.update(roughness=self._scalar(pbr.roughness, 0.5), metallic=self._scalar(pbr.metalness, 0))
            if gloss := self._texture(pbr.glossiness):
                inputs["roughness"] = ShaderInput(1, self.cache.remapped(gloss, _INVERSE))
            inputs.update(
                occlusion=self._scalar(pbr.ambient_occlusion, 1),
                transmission=self._scalar(pbr.transmission_factor, 0),
                clearcoat=self._scalar(pbr.coat_factor, 0),
                clearcoat_roughness=self._scalar(pbr.coat_roughness, 0),
            )
            opacity, mask = _number(pbr.opacity, 1), self._texture(pbr.opacity)
        if mask:
            has_alpha = self.cache.alpha_mode(1, mask) != "opaque"
            if has_alpha or not (color.texture and mask.image is color.texture.image):
                inputs["opacity"] = ShaderInput(1, mask, 3 if has_alpha else 1)
        else:  # Exporters disagree on the direction, so what would be invisible is opaque.
            cut_out = color.texture if self.cache.alpha_mode(1, color.texture) != "opaque" else None
            inputs["opacity"] = ShaderInput(fraction(opacity) or 1, cut_out, 3)
        return inputs

    def _color(self, color: Any, factor: Any, default: float, encoded: bool) -> ShaderInput:
        """A colour times its factor. A texture takes the colour's place."""
        if texture := self._texture(color):
            return ShaderInput(_number(factor, 1) or 1, texture)
        rgb = np.array(color.value_vec4[:3] if color.has_value else (default,) * 3)
        return ShaderInput(np.array(color_factor(rgb) if encoded else rgb) * _number(factor, 1))

    def _scalar(self, source: Any, default: float) -> ShaderInput:
        texture = self._texture(source)
        # A glossiness leaves its complement in the roughness without marking that as a value.
        return ShaderInput(1, texture) if texture else ShaderInput(source.value_vec4.x or _number(source, default))

    def _texture(self, source: Any) -> Texture | None:
        if source.texture is None or not source.texture_enabled:
            return None
        files = list(source.texture.file_textures)
        if len(files) != 1:
            what = "only the first image is used" if files else "it is not an image, and was left out"
            self._context.skip(f"of the texture {source.texture.name!r}, {what}")
        if not files or (texture := self._image(files[0])) is None:
            return None
        name = files[0].uv_set if files[0].uv_set in self._later_sets else ""
        if name not in self._uv_names and len(self._uv_names) < 2:
            self._uv_names.append(name)
        clamped = (mode == self._ufbx.WrapMode.CLAMP for mode in (files[0].wrap_u, files[0].wrap_v))
        return placed(
            texture,
            np.array(files[0].texture_to_uv).T[:2, (0, 1, 3)],
            wrap=tuple("clamp" if clamp else "repeat" for clamp in clamped),
            uv_set=int(self._uv_names[1:] == [name]),
        )

    def _image(self, source: Any) -> Texture | None:
        paths = [path for path in (source.relative_filename, source.absolute_filename) if path] or [source.name]
        if content := source.content:
            return self.cache.texture(paths[0], content)
        # The FBX SDK unpacks embedded images into a folder named after the model.
        stem, name = (
            self._context.name.replace("\\", "/").rpartition("/")[2].rpartition(".")[0],
            paths[0].replace("\\", "/"),
        )
        for path in (*paths, f"{stem}.fbm/{name.rpartition('/')[2]}"):
            try:
                return self.cache.texture(path, self._context.read_sidecar(path))
            except UnavailableFileError:
                continue
        return self.cache.texture(paths[0])  # which warns


def _number(source: Any, default: float) -> float:
    return float(source.value_vec4.x) if source.has_value else default
