"""Mip levels of a cut-out's alpha that keep its coverage (Castaño, "Computing alpha mipmaps")."""

import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frusta.scene.assets.material import Material
from frusta.scene.assets.texture import Image, Texture

# Materials whose cutoffs round to the same step share a GPU texture, and a cutoff that drifts rarely needs a new one.
_CUTOFF_STEPS = 32
# A level of fewer texels cannot be partly covered, so a cut-out has none.
_LEAST_TEXELS = 16
_PROBES = 4096
_DITHER = 0.1
_LEAST_BLEND = 0.4

_opaque: weakref.WeakKeyDictionary[Image, tuple[int, bool]] = weakref.WeakKeyDictionary()


class Cutoff(NamedTuple):
    """The alpha below which a texture is cut away, and whether it is interpolated between texels before that test."""

    alpha: float
    interpolated: bool


def cutoff_of(material: Material, texture: Texture) -> Cutoff | None:
    """Return how a material cuts its base colour texture, or None if averaged mip levels will do."""
    cuts = material.alpha_mode == "mask" and 0 < material.alpha_cutoff <= material.base_color[3]
    if not (cuts and texture.mipmaps and _has_holes(texture.image)):
        return None
    step = min(max(round(_CUTOFF_STEPS * material.alpha_cutoff / material.base_color[3]), 1), _CUTOFF_STEPS - 1)
    return Cutoff(step / _CUTOFF_STEPS, texture.min_filter == "linear")


def level_count(width: int, height: int) -> int:
    """Return how many mip levels a cut-out has."""
    sizes = (max(width >> level, 1) * max(height >> level, 1) for level in range(1, max(width, height).bit_length()))
    return 1 + sum(size >= _LEAST_TEXELS for size in sizes)


def alpha_levels(alpha: NDArray[np.uint8], cutoff: Cutoff) -> Iterator[NDArray[np.uint8]]:
    """Yield the alpha of each level after the first, scaled so that the same share of it passes the cutoff."""
    from PIL import Image as Picture

    rng = np.random.default_rng(0)
    probes = rng.random((2, _PROBES))
    # Samplers blend neighbouring levels, which would thin out what each alone keeps, so a level is judged in a blend.
    blend = rng.uniform(_LEAST_BLEND, 1, _PROBES) if cutoff.interpolated else 1.0
    finer = _sampled(*_taps(alpha, probes, cutoff), 1 / 255)
    coverage = (finer >= cutoff.alpha).mean()
    picture = Picture.fromarray(alpha)
    count = level_count(*picture.size)
    for level in range(1, count):
        picture = picture.resize((max(picture.width // 2, 1), max(picture.height // 2, 1)), Picture.Resampling.BOX)
        if coverage in (0, 1):
            yield np.asarray(picture)
            continue
        values = _spread(np.asarray(picture), coverage, rng)
        if level == count - 1:
            blend = 1.0  # the last serves alone from there on
        taps, low, high = _taps(values, probes, cutoff), 2.0**-6, 2.0**8
        for _ in range(12):
            scale = (low * high) ** 0.5
            kept = finer + blend * (_sampled(*taps, scale) - finer) >= cutoff.alpha
            low, high = (scale, high) if kept.mean() < coverage else (low, scale)
        finer = _sampled(*taps, high)
        # The next level is made from this one as scaled, so that the two keep the same places.
        picture = Picture.fromarray(np.rint(255 * np.minimum(values * high, 1)).astype(np.uint8))
        yield np.asarray(picture)


def _has_holes(image: Image) -> bool:
    if image.pixels is None:
        return False
    if _opaque.get(image, (None,))[0] != image.version:
        _opaque[image] = image.version, bool(image.pixels[..., 3].min() == 255)
    return not _opaque[image][1]


def _spread(level: NDArray[np.uint8], coverage: float, rng: np.random.Generator) -> NDArray[Any]:
    """Return a level's alpha with a little noise, stretched to run from 0 to 1.

    A regular pattern averages to one value, of which any scale would keep all or nothing. With full contrast, the
    coverage does not hang on the exact cutoff either.
    """
    values: NDArray[Any] = level + np.minimum(level, 255 - level) * (_DITHER * rng.random(level.shape, np.float32))
    floor = np.quantile(rng.choice(values.ravel(), _PROBES), (1 - coverage) / 3)  # well within what is to be cut
    np.maximum(values - np.float32(floor), 0, out=values)
    values /= max(values.max(), 1e-6)
    return values


def _taps(level: NDArray[Any], probes: NDArray[Any], cutoff: Cutoff) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the four texels that a sampler reads at each probe, and their weights."""
    shape = np.array(level.shape)[:, None]
    first, fraction = np.divmod(probes * shape - 0.5, 1)
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])[..., None]
    rows, columns = ((first.astype(int) + corners) % shape).swapaxes(0, 1)
    fraction = fraction if cutoff.interpolated else fraction.round()
    return level[rows, columns], np.where(corners, fraction, 1 - fraction).prod(axis=1)


def _sampled(texels: NDArray[Any], weights: NDArray[Any], scale: float) -> NDArray[Any]:
    return np.asarray((np.minimum(texels * scale, 1) * weights).sum(axis=0))
