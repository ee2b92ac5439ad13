"""Planning a frame: which passes run, in which formats. Nothing here touches a GPU."""

from dataclasses import dataclass, replace
from functools import lru_cache

from frusta.formats.outputs import OUTPUTS, drawn_outputs
from frusta.render.debug import SHADINGS
from frusta.render.effects.effect import EffectPass
from frusta.render.geometry.pass_key import PassKey, PassKind
from frusta.render.gpu_scene.contents import Contents
from frusta.scene.effects import Effect

LINEAR_FORMAT, SRGB_FORMAT = "rgba16float", "rgba8unorm"
TEXT = EffectPass("text", filtered=("text_layer",))
# WebGPU's default limit on a pass's attachments, and what a colour attachment counts towards it.
_PASS_BYTES, _COLOR_BYTES = 32, 8
# Enough for wide lines and derivatives.
_LEAST_TILE_MARGIN_PX = 16


@dataclass(frozen=True)
class RenderSettings:
    """How one frame is to be drawn: the renderer's settings, and those of the call.

    Attributes
    ----------
    color_format
        Of the target that the "color" output goes to.
    may_draw_direct
        Whether surfaces can be drawn straight into that target. They cannot into a part of one, or one that the scene
        samples.
    peeled_layers
        How many blended layers are peeled: the nearest, which are composited exactly, and last the anchor.
    debug_mode
        An index into `SHADINGS`.
    guides, outline
        Whether `DebugView` draws anything among the surfaces, and whether it has a selection.
    only_behind_glass
        If there is glass, draw nothing but the picture behind it, for the first colour output that shows any.
    sampled
        Whether it is one of several frames that are added up.
    texture_bias
        As for `PassKey`.
    bloom, for_bloom
        Whether the picture has bloom, and whether this is the frame that draws the light for it.
    eye_dome, user_effects
        The scene's.
    text
        Whether the scene has text labels.
    bare
        Whether the background is left transparent and without its image, which is put under the picture later.
    """

    antialias: str = "none"
    culling: str = "occlusion"
    lod_error_px: float = 0.0
    color_format: str = SRGB_FORMAT
    may_draw_direct: bool = True
    peeled_layers: int = 5
    debug_mode: int = 0
    guides: bool = False
    outline: bool = False
    only_behind_glass: bool = False
    sampled: bool = False
    texture_bias: int = 0
    bloom: bool = False
    for_bloom: bool = False
    user_effects: tuple[Effect, ...] = ()
    text: bool = False
    eye_dome: float = 0.0
    bare: bool = False

    @property
    def supersampling(self) -> int:
        """Pixels of the colour attachments for each pixel of the picture, on each axis."""
        return 2 if self.antialias == "ssaa" else 1

    @property
    def temporal(self) -> bool:
        """Whether "color" is jittered and mixed with earlier frames."""
        return self.antialias == "taa" and not self.sampled

    @property
    def effects(self) -> tuple[EffectPass, ...]:
        """The effects that are on, in the order in which they apply."""
        effects: list[EffectPass] = []
        if self.eye_dome:
            effects.append(EffectPass("eye_dome", reach_px=2, needs=("depth",), strength=self.eye_dome))
        if self.antialias == "fxaa":
            effects.append(EffectPass("fxaa", reach_px=13))
        if self.bloom:
            effects.append(EffectPass("bloom", filtered=("glow",)))
        effects += [EffectPass(each.name, each.reach_px, each.needs, each) for each in self.user_effects]
        if self.text:
            effects.append(TEXT)
        return tuple(effects)

    @property
    def tile_margin_px(self) -> int:
        """How far a tile is drawn beyond the part that is kept."""
        reach_px = sum(effect.reach_px for effect in self.effects)
        return max(_LEAST_TILE_MARGIN_PX, reach_px + reach_px % 2)  # tiles start at even pixels


@dataclass(frozen=True)
class Plan:
    """The passes that draw a view once, at one pattern of samples. A pass that is None, empty or False is left out.

    Attributes
    ----------
    output
        The colour output that it makes, if any.
    counted
        Whether the frame's stats are this plan's.
    occlusion
        The depth pass that ambient occlusion is worked out from.
    background_last
        Whether the background goes under the opaque picture once that is drawn, to show through shadow catchers.
    direct
        Whether the opaque pass draws straight into the target.
    additive, soft
        Whether any blended surface adds light, and whether any fades against the opaque depth.
    data
        The passes for data outputs that the opaque pass does not write.
    data_shares_depth
        Whether those test against the same depth buffer. Colour and data can see different surfaces.
    temporal
        Whether it draws motion, and is mixed with the view's earlier frames.
    outline
        Whether the plan's ids serve to outline the selection.
    only_behind_glass
        Whether it ends once the opaque picture is kept for the transmission pass.
    for_bloom
        Whether its output is exposed light, from which the glow is made.
    """

    prepass: PassKey
    lod_error_px: float
    output: str | None = None
    counted: bool = False
    supersampling: int = 1
    shadow: PassKey | None = None
    occlusion: PassKey | None = None
    backdrop: bool = False
    background_image: bool = False
    background_last: bool = False
    opaque: PassKey | None = None
    direct: bool = False
    transmission: PassKey | None = None
    guides: bool = False
    blend: PassKey | None = None
    additive: bool = False
    soft: bool = False
    data: tuple[PassKey, ...] = ()
    data_shares_depth: bool = True
    resolve: bool = False
    temporal: bool = False
    effects: tuple[EffectPass, ...] = ()
    outline: bool = False
    only_behind_glass: bool = False
    for_bloom: bool = False
    bare: bool = False

    @property
    def lit(self) -> bool:
        """Whether it needs light lists and shadow maps."""
        return self.opaque is not None and self.opaque.lit

    @property
    def data_outputs(self) -> tuple[str, ...]:
        """The data outputs that it makes."""
        return tuple(name for key in (self.opaque, *self.data) if key for name in key.data)


def needed_outputs(settings: RenderSettings, outputs: tuple[str, ...]) -> tuple[str, ...]:
    """Return what must be drawn for some outputs, with the data that effects need."""
    needs = [name for effect in settings.effects for name in effect.needs] if "color" in outputs else []
    return drawn_outputs([*outputs, *needs])


@lru_cache(64)
def plan_frame(settings: RenderSettings, contents: Contents, outputs: tuple[str, ...]) -> tuple[Plan, ...]:
    """Return a plan for each time that the scene must be drawn to make some outputs, in order."""
    drawn = needed_outputs(settings, outputs)
    colors = [name for name in drawn if OUTPUTS[name].color_format]
    data = tuple(name for name in drawn if name not in colors)
    # Data is sampled at pixel centres, so it is drawn along with colour only where that is too.
    along = bool(colors) and settings.antialias not in ("msaa", "ssaa", "taa") and not settings.sampled
    plans = [_color_plan(settings, contents, name, data if along and name == colors[0] else ()) for name in colors]
    if settings.only_behind_glass and (glass := [plan for plan in plans if plan.transmission]):
        return (replace(glass[0], only_behind_glass=True),)
    if data and not along:
        needed_first = any(effect.needs for plan in plans for effect in plan.effects)
        plans.insert(0 if needed_first else len(plans), _data_plan(settings, contents, data))
    first = next((index for index, plan in enumerate(plans) if plan.output), 0)
    plans[first] = replace(plans[first], counted=True)
    if settings.outline and "color" in colors:
        plans.append(replace(_data_plan(settings, contents, ("instance",)), outline=True))
    return tuple(plans)


def _data_plan(settings: RenderSettings, contents: Contents, data: tuple[str, ...]) -> Plan:
    key = PassKey(
        PassKind.DATA, deindexed=_needs_primitives(data), tinted=contents.tinted, plane_slots=contents.plane_slots
    )
    passes = tuple(key._replace(data=names) for names in _split(data, with_color=False))
    return Plan(key._replace(kind=PassKind.PREPASS), settings.lod_error_px, data=passes)


def _color_plan(settings: RenderSettings, contents: Contents, output: str, data: tuple[str, ...]) -> Plan:
    hdr = output == "hdr"
    target_format = OUTPUTS[output].format if hdr else settings.color_format
    debug_mode = 0 if hdr else settings.debug_mode
    effects = () if hdr else settings.effects
    samples, lit = 4 if settings.antialias == "msaa" else 1, not debug_mode
    layered = contents.layered or contents.blended or contents.additive or contents.transmissive or contents.splats
    catches = contents.shadow_catchers and lit
    indirect = hdr or effects or settings.sampled or (layered and lit) or catches or contents.splats
    direct = settings.antialias == "none" and settings.may_draw_direct and not indirect
    # Eight bits a channel are enough where nothing is added up, and half the traffic.
    working_format = LINEAR_FORMAT if layered or catches or target_format.endswith("float") else SRGB_FORMAT
    color_format = target_format if direct else working_format
    key = PassKey(
        PassKind.OPAQUE if lit else PassKind.DEBUG,
        samples,
        deindexed=_needs_primitives(data) or SHADINGS[debug_mode] == "wireframe",
        color_format=color_format,
        encode_srgb=color_format.endswith("unorm"),
        hdr=hdr,
        tinted=contents.tinted,
        plane_slots=contents.plane_slots,
        debug_mode=debug_mode,
        texture_bias=settings.texture_bias,
    )
    same_surfaces = lit and not (layered or contents.margin_px)
    shares = _split(data, with_color=same_surfaces)
    along = shares.pop(0) if same_surfaces else ()
    temporal = settings.temporal and not hdr
    shares += [("motion",)] * temporal
    data_key = PassKey(PassKind.DATA, deindexed=key.deindexed, tinted=contents.tinted, plane_slots=contents.plane_slots)
    blend = key._replace(
        kind=PassKind.BLEND, color_format=None, peeled_layers=settings.peeled_layers * contents.blended
    )
    ready_for_effects = bool(effects) and key.encode_srgb and samples == settings.supersampling == 1
    prepass = PassKey(
        PassKind.PREPASS, samples, key.deindexed, tinted=contents.tinted, plane_slots=contents.plane_slots
    )
    occluded = contents.ambient_occlusion or (contents.environment_shadows and settings.sampled)
    return Plan(
        prepass,
        settings.lod_error_px * settings.supersampling,
        output,
        supersampling=settings.supersampling,
        shadow=PassKey(
            PassKind.SHADOW,
            tinted=contents.tinted,
            plane_slots=contents.plane_slots,
            translucent=layered and settings.sampled,
        )
        if lit
        else None,
        occlusion=prepass._replace(samples=1, resampled=contents.plane_slots > 0)
        if occluded and lit and not settings.for_bloom
        else None,
        backdrop=contents.backdrop and lit,
        background_image=contents.background_image and lit and not settings.bare,
        background_last=catches,
        opaque=key._replace(data=along),
        direct=direct,
        transmission=key._replace(kind=PassKind.TRANSMISSION) if contents.transmissive and lit else None,
        guides=settings.guides and not hdr,
        blend=blend if (contents.blended or contents.additive) and lit else None,
        additive=contents.additive,
        soft=contents.soft,
        data=tuple(data_key._replace(data=names) for names in shares if names),
        data_shares_depth=same_surfaces,
        temporal=temporal,
        resolve=temporal or settings.sampled or not (direct or ready_for_effects),
        effects=effects,
        for_bloom=settings.for_bloom,
        bare=settings.bare,
    )


def _needs_primitives(data: tuple[str, ...]) -> bool:
    return any("primitive" in OUTPUTS[name].reads for name in data)


def _split(data: tuple[str, ...], with_color: bool) -> list[tuple[str, ...]]:
    """Share data outputs among passes. With `with_color`, the first also has a colour attachment."""
    passes: list[tuple[str, ...]] = [()]
    used = _COLOR_BYTES * with_color
    for name in data:
        size = 4 if OUTPUTS[name].channels == 1 else 16
        if (used := used + size) > _PASS_BYTES:
            passes.append(())
            used = size
        passes[-1] += (name,)
    return passes
