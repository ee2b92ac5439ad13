"""Images, samplers and texture transforms."""

import math
import os
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from frusta.formats.decoders import MissingDecoderError
from frusta.formats.gltf.buffers import Buffers
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import JsonObject
from frusta.formats.images import BadImageError, Pixels, open_image
from frusta.formats.sidecars import UnavailableFileError
from frusta.scene.assets.texture import Texture

_WRAPS = {10497: "repeat", 33071: "clamp", 33648: "mirror"}
# The filter within a mip level, and between levels (None: no mipmaps).
_FILTERS = {
    9728: ("nearest", None),
    9729: ("linear", None),
    9984: ("nearest", "nearest"),
    9985: ("linear", "nearest"),
    9986: ("nearest", "linear"),
    9987: ("linear", "linear"),
}


def uv_set_of(reference: JsonObject) -> int:
    own = reference.integer("texCoord", 0)
    transform = reference.extension("KHR_texture_transform")
    return transform.integer("texCoord", own) if transform else own


class Textures:
    """Decodes the images behind `references` (textureInfo objects), each once.

    Every header is held against the limits before the first image is decoded.
    """

    def __init__(self, document: GltfDocument, buffers: Buffers, references: Iterable[JsonObject]) -> None:
        self._document = document
        self._buffers = buffers
        self._decoders: dict[int, Callable[[], Pixels] | None] = {}
        self._variants: dict[Hashable, Texture] = {}
        self._sources: dict[int, int | None] = {}
        for index in sorted({reference.integer("index") for reference in references}):
            with document.optional("a texture"):
                self._sources[index] = self._choose_source(document.entry("textures", index))

        self._images: dict[int | None, Texture] = {}
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            jobs = {index: pool.submit(self._decode, index) for index, decode in self._decoders.items() if decode}
            for index, job in jobs.items():
                try:
                    self._images[index] = job.result()
                except BadImageError as error:
                    document.context.skip(f"a texture was left out: {error}")

    def get(self, reference: JsonObject, uv_set: int) -> Texture | None:
        """The texture with its sampler and transform, or None if its image could not be read."""
        index = reference.integer("index")
        if (image := self._images.get(self._sources.get(index))) is None:
            return None
        settings = self._sampling(self._document.entry("textures", index))
        settings["uv_set"] = uv_set
        if transform := reference.extension("KHR_texture_transform"):
            with self._document.optional("a texture transform"):
                settings["offset"] = transform.numbers("offset", (0.0, 0.0))
                settings["rotation"] = math.degrees(math.fmod(transform.number("rotation", 0.0), math.tau))
                settings["scale"] = transform.numbers("scale", (1.0, 1.0))
        key = (self._sources[index], *settings.items())
        if key not in self._variants:
            self._variants[key] = image.variant(**settings)
        return self._variants[key]

    def _sampling(self, texture: JsonObject) -> dict[str, Any]:
        sampler = JsonObject({}, "")
        if "sampler" in texture:
            with self._document.optional("a sampler"):
                sampler = self._document.follow(texture, "sampler", "samplers")

        def setting(key: str, options: dict[int, Any], default: int) -> Any:
            # Exporters write 0 or -1 for "not set".
            return options[default] if sampler.get(key) in (0, -1) else sampler.choice(key, options, default, lax=True)

        min_filter, mip_filter = setting("minFilter", _FILTERS, 9987)
        return {
            "wrap": (setting("wrapS", _WRAPS, 10497), setting("wrapT", _WRAPS, 10497)),
            "filter": setting("magFilter", _FILTERS, 9729)[0],
            "min_filter": min_filter,
            "mipmaps": mip_filter is not None,
            "mip_filter": mip_filter or "linear",
        }

    def _choose_source(self, texture: JsonObject) -> int | None:
        owners = [texture.extension("KHR_texture_basisu"), texture.extension("EXT_texture_webp"), texture]
        sources = [self._document.index(owner, "source", "images") for owner in owners if owner and "source" in owner]
        if not sources:
            self._document.context.skip(f"{texture.place} has no image in a supported format")
        for position, index in enumerate(sources, 1):
            try:
                if index not in self._decoders:
                    self._decoders[index] = self._open(self._document.entry("images", index))
            except MissingDecoderError:
                if position == len(sources):
                    raise
            if self._decoders.get(index) is not None:
                return index
        return None

    def _open(self, image: JsonObject) -> Callable[[], Pixels] | None:
        context, uri = self._document.context, image.text("uri", "data:")
        try:
            data = self._buffers.read_uri(image) if "uri" in image else bytes(self._buffers.view(image)[0])
            context.reserve(len(data), image.place, "image_bytes")
            return open_image(data, context, image.place if uri[:5].lower() == "data:" else repr(uri))
        except (UnavailableFileError, BadImageError) as error:
            context.skip(f"a texture was left out: {error}")
            return None

    def _decode(self, index: int) -> Texture:
        decode, self._decoders[index] = self._decoders[index], None
        assert decode is not None
        image = JsonObject(self._document.root.array("images")[index], "")
        uri = image.text("uri", "data:")
        return Texture(decode(), name=image.name or ("" if uri[:5].lower() == "data:" else uri))
