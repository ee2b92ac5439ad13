"""Materials for formats that have none, or only Phong's."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from frusta.formats.context import LoadContext
from frusta.formats.images import BadImageError, decode_image
from frusta.formats.sidecars import UnavailableFileError
from frusta.scene.assets.material import Material
from frusta.scene.assets.material_fields import TEXTURE_SLOTS
from frusta.scene.assets.texture import Image, Texture
from frusta.scene.base.colors import linear_from_srgb
from frusta.scene.base.values import Array

PLAIN_COLOR = (0.4, 0.4, 0.4)
PLAIN_ROUGHNESS = 0.6
POINT_SIZE_PX = 2.0


class MaterialCache:
    """Makes one model's materials and textures, each once, so that parts that look alike share them."""

    def __init__(self, context: LoadContext, *, double_sided: bool = True) -> None:
        self.context = context
        #: Reads a file that the model refers to. A reader of archives replaces it.
        self.read: Callable[[str], bytes] = context.read_sidecar
        # Most of these formats do not say which side is the front, and scans are open.
        self._plain = Material((*PLAIN_COLOR, 1.0), roughness=PLAIN_ROUGHNESS, double_sided=double_sided)
        self._adapted: dict[Hashable, Material] = {}
        self._textures: dict[str | bytes, Texture | None] = {}
        self._alpha_modes: dict[Image, str] = {}
        self._derived: dict[Hashable, Image] = {}

    def texture(self, reference: str, data: bytes | None = None) -> Texture | None:
        """The image in `data` or else in the file `reference`; None, with a warning, if it is missing or damaged."""
        key = reference if data is None else data
        if key not in self._textures:
            self._textures[key] = None
            try:
                if data is None:
                    self._textures[key] = self.texture(reference, self.read(reference))
                else:
                    pixels = decode_image(data, self.context, repr(reference))
                    self._textures[key] = Texture(pixels, name=reference.replace("\\", "/").rpartition("/")[2])
            except (UnavailableFileError, BadImageError) as error:
                self.context.skip(f"a texture was left out: {error}")
        return self._textures[key]

    def alpha_mode(self, opacity: float, texture: Texture | None) -> str:
        """The alpha mode for a material whose file gives only an opacity and a colour texture."""
        if opacity < 1 or texture is None:
            return "blend" if opacity < 1 else "opaque"
        if (key := texture.image) not in self._alpha_modes:
            alpha = pixels_of(texture)[..., 3]
            partial = np.count_nonzero((alpha > 16) & (alpha < 240))
            # Cut-outs have partial alpha only along their edges.
            mode = "blend" if partial > alpha.size // 8 else "mask"
            self._alpha_modes[key] = mode if alpha.min() < 240 and alpha.any() else "opaque"
        return self._alpha_modes[key]

    def packed(self, layout: Texture, channels: tuple[tuple[Texture | None, int], ...]) -> Texture:
        """A texture sampled like `layout` whose RGBA are the given (texture, channel), or full where that is None."""
        sources = [texture for texture, _ in channels if texture is not None]
        if (key := tuple((texture and texture.image, channel) for texture, channel in channels)) not in self._derived:
            width, height = (max(texture.size[axis] for texture in sources) for axis in (0, 1))
            self.context.reserve(4 * width * height, f"merging {layout.name!r} with other maps", "image_bytes")
            pixels = np.full((height, width, 4), 255, np.uint8)
            for target, (texture, channel) in enumerate(channels):
                if texture is not None:
                    pixels[..., target] = resized(pixels_of(texture)[..., channel], width, height)
            self._derived[key] = Texture(pixels).image
        return _sampled_like(layout, self._derived[key])

    def remapped(self, texture: Texture, table: Array) -> Texture:
        """`texture` with each of its values replaced by one from 0 to 1 in a (256, 4) table."""
        table = (np.nan_to_num(table).clip(0, 1) * 255).round().astype(np.uint8)
        if (table == np.arange(256)[:, None]).all():
            return texture
        if (key := (texture.image, table.tobytes())) not in self._derived:
            pixels = pixels_of(texture)
            self.context.reserve(pixels.nbytes, f"rescaling {texture.name!r}", "image_bytes")
            self._derived[key] = Texture(np.stack([table[:, c][pixels[..., c]] for c in range(4)], axis=-1)).image
        return _sampled_like(texture, self._derived[key])

    def with_opacity_map(self, color: Texture | None, opacity: Texture) -> Texture:
        """`color` with the alpha of `opacity`, or with its brightness if it has no alpha."""
        channel = 1 if self.alpha_mode(1, opacity) == "opaque" else 3
        if color is not None and color.image is opacity.image:
            return color
        return self.packed(color or opacity, ((color, 0), (color, 1), (color, 2), (opacity, channel)))

    def normal_map(self, bump: Texture) -> Texture:
        """A normal map from `bump`, which is one already or a grey height map: files use one keyword for both."""
        if (key := ("normal", bump.image)) not in self._derived:
            pixels = pixels_of(bump)
            red, green, blue = pixels[..., :3].mean(axis=(0, 1))
            if blue > 170 and blue > max(red, green) + 30:
                self._derived[key] = bump.image
            else:
                self.context.reserve(pixels.nbytes, f"the slopes of {bump.name!r}", "image_bytes")
                height = pixels[..., 1] / np.float32(255)
                left, down = (np.roll(height, 1, axis) - np.roll(height, -1, axis) for axis in (1, 0))
                normals = np.stack([left, -down, np.ones_like(height)], axis=-1)
                self._derived[key] = Texture(normals / np.linalg.norm(normals, axis=-1, keepdims=True) / 2 + 0.5).image
        return _sampled_like(bump, self._derived[key])

    def one_sided(self, material: Material) -> Material:
        """`material`, drawn on the front only."""
        if (key := (material, "one-sided")) not in self._adapted:
            self._adapted[key] = material.copy(double_sided=False) if material.double_sided else material
        return self._adapted[key]

    def adapt(self, material: Material | None, topology: str, colors: Array | None, has_uvs: bool) -> Material:
        """`material`, or the plain one, changed to suit a mesh. Vertex colours take the place of its own."""
        material = material or self._plain
        changes: dict[str, Any] = {}
        if colors is not None:
            changes["base_color"] = (1.0, 1.0, 1.0, material.base_color[3])
            if colors[:, 3].min() < 0.99:
                changes["alpha_mode"] = "blend"
        if topology != "triangles":
            changes.update(unlit=True, point_size=POINT_SIZE_PX)
        if material.textures and not has_uvs:
            self.context.skip(f"the textures of {material.name!r} were left off faces without texture coordinates")
            changes.update(dict.fromkeys(TEXTURE_SLOTS))
        if not changes:
            return material
        if (key := (material, *changes.items())) not in self._adapted:
            self._adapted[key] = material.copy(**changes)
        return self._adapted[key]


def _sampled_like(layout: Texture, image: Image) -> Texture:
    settings = ("wrap", "uv_set", "offset", "rotation", "scale", "name")
    return Texture(image, **{name: getattr(layout, name) for name in settings})


def pixels_of(texture: Texture) -> Array:
    """The pixels of a texture that came from a file."""
    assert texture.image.pixels is not None
    return texture.image.pixels


def resized(channel: Array, width: int, height: int) -> Array:
    """One channel of an image at another size."""
    import PIL.Image

    if channel.shape == (height, width):
        return channel
    return np.asarray(PIL.Image.fromarray(channel).resize((width, height), PIL.Image.Resampling.BILINEAR))


def color_factor(values: Array, *, encoded: bool = True) -> tuple[float, float, float]:
    """Linear RGB from a material's grey or colour, which is sRGB if `encoded`."""
    rgb = np.nan_to_num(values[:3] if len(values) >= 3 else values[[0, 0, 0]])
    rgb = (rgb / 255 if rgb.max() > 16 else rgb).clip(0, 1)
    red, green, blue = (linear_from_srgb(rgb) if encoded else rgb).round(7).tolist()
    return red, green, blue


def fraction(value: float) -> float:
    """`value` brought between 0 and 1."""
    return min(value, 1.0) if value > 0 else 0.0


def phong_roughness(exponent: float | None, specular: float | None) -> float:
    """The roughness whose highlight is as wide as a Blinn-Phong one (Walter et al. 2007: alpha² = 2 / (n + 2))."""
    if specular is not None and specular <= 0:
        return 1.0
    return PLAIN_ROUGHNESS if exponent is None or not exponent >= 0 else float((2 / (exponent + 2)) ** 0.25)
