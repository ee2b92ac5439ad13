"""What tells one pass over the scene's geometry from another."""

from enum import Enum, auto
from typing import NamedTuple

from frusta.formats.outputs import OUTPUTS

DEPTH_FORMAT = "depth32float"
BLEND_GROUPS = ("front", "rest", "near")  # as passes/blend.wgsl numbers them
PEEL_FORMAT = "rg32uint"


class PassKind(Enum):
    """What a pass is for, which decides its fragment shader and the materials that it draws."""

    PREPASS = auto()
    SHADOW = auto()
    OPAQUE = auto()
    TRANSMISSION = auto()
    PEEL = auto()
    BLEND = auto()
    DATA = auto()
    DEBUG = auto()


class PassKey(NamedTuple):
    """All that a pass's pipelines and bundles depend on, besides the scene.

    Attributes
    ----------
    deindexed
        Draw a vertex for each corner, without indices, so that the shader knows each primitive's number.
    data
        The data outputs that it writes, after the colour if it has a `color_format`.
    tinted
        Whether any instance has a colour of its own.
    debug_mode
        An index into `SHADINGS`.
    peeled_layers, blend_sums
        How many of the peeled layers it reads, and what it writes: any of `BLEND_GROUPS` and "light_through", or
        "additive" alone.
    anchor
        Whether it peels the last layer.
    translucent
        Whether glass and blended surfaces cast dithered shadows, which samples then average.
    texture_bias
        Added to the mip level of opaque materials' textures.
    batched
        Whether it draws all the members of a batch.
    plane_slots
        How many section planes its shaders have room for.
    resampled
        Whether, with section planes, it draws on another grid of pixels than the view's.
    """

    kind: PassKind
    samples: int = 1
    deindexed: bool = False
    color_format: str | None = None
    data: tuple[str, ...] = ()
    encode_srgb: bool = False
    hdr: bool = False
    tinted: bool = False
    debug_mode: int = 0
    peeled_layers: int = 0
    blend_sums: tuple[str, ...] = ()
    texture_bias: int = 0
    translucent: bool = False
    anchor: bool = False
    batched: bool = False
    plane_slots: int = 0
    resampled: bool = False

    @property
    def lit(self) -> bool:
        """Whether it binds the lighting."""
        return self.kind in (PassKind.OPAQUE, PassKind.TRANSMISSION, PassKind.BLEND)

    @property
    def motion(self) -> bool:
        """Whether it binds the last frame's pose."""
        return "motion" in self.data

    @property
    def layer_textures(self) -> tuple[str, ...]:
        """Those of passes/layers.wgsl that it binds."""
        if self.kind is PassKind.PEEL:
            return ("peeled", "opaque_depth") if self.peeled_layers else ("opaque_depth",)
        return ("peeled",) if self.kind is PassKind.BLEND else ()

    def blend_format(self, name: str) -> str:
        """Return the format of one of its `blend_sums`. "light_through" has a channel for each group."""
        return "rg16float" if name == "light_through" and self.peeled_layers == 1 else "rgba16float"

    @property
    def formats(self) -> list[str]:
        """The formats of its colour attachments."""
        if self.kind in (PassKind.PEEL, PassKind.BLEND):
            return [PEEL_FORMAT] if self.kind is PassKind.PEEL else list(map(self.blend_format, self.blend_sums))
        return [*([self.color_format] if self.color_format else []), *(OUTPUTS[name].format for name in self.data)]
