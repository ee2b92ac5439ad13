"""The bytes behind buffers, buffer views and URIs."""

import base64
from urllib.parse import unquote_to_bytes

from frusta.errors import LoadError
from frusta.formats.decoders import MissingDecoderError
from frusta.formats.gltf.document import GltfDocument
from frusta.formats.gltf.json_object import InvalidValueError, JsonObject
from frusta.formats.gltf.meshopt import decode_meshopt
from frusta.formats.sidecars import IMAGE_SUFFIXES, UnavailableFileError

_MAY_LEAVE_FOLDER = IMAGE_SUFFIXES | {".bin"}


class Buffers:
    """Reads each buffer and unpacks each view once, when it is first needed."""

    def __init__(self, document: GltfDocument) -> None:
        self._document = document
        self._buffers: dict[int, memoryview] = {}
        self._views: dict[int, tuple[memoryview, int]] = {}

    def view(self, owner: JsonObject) -> tuple[memoryview, int]:
        """The bytes of `owner`'s bufferView, and their stride (0 if tightly packed)."""
        index = self._document.index(owner, "bufferView", "bufferViews")
        if index not in self._views:
            view = self._document.entry("bufferViews", index)
            self._views[index] = self._unpack(view), view.integer("byteStride", 0)
        return self._views[index]

    def read_uri(self, owner: JsonObject) -> bytes:
        uri = owner.text("uri")
        if uri[:5].lower() != "data:":
            return self._document.context.read_sidecar(uri, outside=_MAY_LEAVE_FOLDER, uri=True)
        header, comma, payload = uri.partition(",")
        if not comma:
            raise InvalidValueError(f"{owner.at('uri')} is a data URI without data")
        data = unquote_to_bytes(payload)
        if not header.lower().endswith(";base64"):
            return data
        data = data.translate(None, b" \t\r\n").rstrip(b"=")
        try:
            return base64.b64decode(data + b"=" * (-len(data) % 4), altchars=b"-_", validate=True)
        except ValueError as error:
            raise InvalidValueError(f"{owner.at('uri')} is not valid base64 ({error})") from error

    def _unpack(self, view: JsonObject) -> memoryview:
        packing = view.extension("EXT_meshopt_compression") or view.extension("KHR_meshopt_compression")
        if packing is None:
            return self._slice(view)
        try:
            return decode_meshopt(self._slice(packing), packing, self._document.context)
        except InvalidValueError as error:  # damage, which no attribute should be dropped for
            raise LoadError(str(error)) from error
        except MissingDecoderError:
            if "uri" not in self._document.follow(view, "buffer", "buffers"):
                raise
            return self._slice(view)

    def _slice(self, view: JsonObject) -> memoryview:
        only = "buffer" not in view and self._document.count("buffers") == 1
        index = view.mended("buffer", 0) if only else self._document.index(view, "buffer", "buffers")
        if index not in self._buffers:
            self._buffers[index] = self._read_buffer(index)
        data = self._buffers[index]
        start = view.integer("byteOffset", 0)
        end = (
            start + view.integer("byteLength")
            if "byteLength" in view
            else start + view.mended("byteLength", len(data) - start)
        )
        if end > len(data) + -len(data) % 4:
            raise LoadError(f"{view.place} is out of range: it ends at byte {end:,} of a buffer of {len(data):,}")
        return data[start:end]

    def _read_buffer(self, index: int) -> memoryview:
        buffer = self._document.entry("buffers", index)
        if "uri" in buffer:
            try:
                data = memoryview(self.read_uri(buffer))
            except (UnavailableFileError, InvalidValueError) as error:
                raise LoadError(f"{buffer.place}: {error}") from error
        elif index == 0 and self._document.binary_chunk is not None:
            data = self._document.binary_chunk
        else:
            raise LoadError(f"{buffer.place} has no uri, and no binary chunk stands for it")

        uri = buffer.text("uri", "data:")
        what = buffer.place if uri[:5].lower() == "data:" else f"{buffer.place} ({uri!r})"
        if bytes(data[:23]) == b"version https://git-lfs":
            raise LoadError(f"{what} is a Git LFS pointer; fetch it with 'git lfs pull'")
        # Some writers count the padding to four bytes without writing it.
        length = buffer.integer("byteLength") if "byteLength" in buffer else buffer.mended("byteLength", len(data))
        if length > len(data) + 3:
            views = [view for view in self._document.root.children("bufferViews") if view.get("buffer", 0) == index]
            if not views or any(v.integer("byteOffset", 0) + v.integer("byteLength", 0) > len(data) for v in views):
                raise LoadError(f"{what} is cut short: it should have {length:,} bytes and has {len(data):,}")
            buffer.mended("byteLength", len(data))
        return data
