"""ZIP, gzip and tar files, which open as the model inside. They are unpacked into a temporary folder, within limits."""

import gzip
import io
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path, PurePosixPath
from typing import IO

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.listing import is_model_file
from frusta.formats.parsing.text import decode_text
from frusta.formats.sidecars import IMAGE_SUFFIXES, Sidecars, folded
from frusta.formats.table import FORMAT_OF_SUFFIX

_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    gzip.BadGzipFile,
    zlib.error,
    EOFError,
    ValueError,
    NotImplementedError,
)
_ENTRY_BYTES = 4096
# Formats that refer to other models come first, then those that keep the most. The rest follow, and then text.
_PREFERRED = ("urdf", "glb", "gltf", "usdz", "usd", "fbx", "dae", "3mf", "step", "ifc", "obj")
_LAST = ("zip", "gz", "xyz")
#: Unpacked bytes raise the allowances like a file's, up to this many for each packed one.
_USUAL_RATIO = 4


class UnpackedSidecars(Sidecars):
    """For a model from an archive: it may read all of the archive, and nothing else."""

    is_unpacked = True

    def __init__(self, model: Path, root: Path, confine: bool) -> None:
        super().__init__(model.parent, confine, model.name)
        self.root = root
        self._by_name: dict[str, Path] = {}

    def beside(self, path: Path) -> "UnpackedSidecars":
        """For the references in another of its files."""
        return UnpackedSidecars(path, self.root, self.confine)

    def _candidates(self, folder: Path, paths: list[str]) -> Iterator[Path]:
        yield from super()._candidates(folder, paths)
        # Download sites sort an archive's files into folders of their own.
        self._by_name = self._by_name or {folded(path.name): path for path in reversed(_files(self.root))}
        yield from filter(None, (self._by_name.get(folded(PurePosixPath(path).name)) for path in paths))

    def _may_read(self, path: Path, outside: Collection[str] = IMAGE_SUFFIXES) -> bool:
        return Path(os.path.normpath(path)).is_relative_to(self.root)  # it holds no links


def unpack_zip(data: bytes, folder: Path, context: LoadContext) -> Path | None:
    """Unpack an archive into `folder`, point `context` at its model and return that; None if it holds none."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [info for info in archive.infolist() if not info.filename.endswith(("/", "\\"))]
            _reserve([info.file_size for info in members], len(data), context)
            for info in members:
                if info.flag_bits & 1:
                    raise LoadError(f"{info.filename!r} in the archive is encrypted")
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # zipfile cannot bound them
                    raise LoadError(f"{info.filename!r} in the archive is not compressed with Deflate")
                # Without this flag, a name is in whatever encoding its author's system had.
                name = (
                    info.filename if info.flag_bits & 0x800 else decode_text(info.filename.encode("cp437", "replace"))
                )
                with archive.open(info) as member:
                    _write(name, member, folder, context)
    except _DAMAGE as error:
        raise LoadError(f"it is cut short or damaged ({error})") from error
    return _enter(folder, context)


def unpack_gzip(data: bytes, folder: Path, context: LoadContext) -> Path | None:
    """Like `unpack_zip`. A lone file keeps the folder of the packed one, where its side files are."""
    plain, size = folder / ".unpacked", 0
    try:
        with gzip.open(io.BytesIO(data)) as packed, open(plain, "wb") as file:
            while block := packed.read(1 << 20):
                context.reserve(len(block), "unpacking it")
                context.check("file_bytes", size := size + len(block), "its unpacked size")
                file.write(block)
        with open(plain, "rb") as stream:
            if stream.read(262)[257:] != b"ustar":
                context.count_input(0 if context.sidecars.is_unpacked else min(size, _USUAL_RATIO * len(data)))
                context.name = context.name[:-3] if context.name.lower().endswith(".gz") else context.name
                return plain
        with tarfile.open(plain, "r:") as archive:
            members = [info for info in archive if info.isfile()]
            _reserve([info.size for info in members], len(data), context)
            for info in members:
                with archive.extractfile(info) or io.BytesIO() as member:
                    _write(info.name, member, folder, context)
    except _DAMAGE as error:
        raise LoadError(f"it is cut short or damaged ({error})") from error
    return _enter(folder, context)


def _reserve(sizes: list[int], packed_bytes: int, context: LoadContext) -> None:
    context.check("file_bytes", max(sizes, default=0), "the size of a file in the archive")
    context.reserve(sum(sizes) + _ENTRY_BYTES * len(sizes), f"the {len(sizes):,} files in the archive")
    context.count_input(0 if context.sidecars.is_unpacked else min(sum(sizes), _USUAL_RATIO * packed_bytes))


def _write(name: str, member: IO[bytes], folder: Path, context: LoadContext) -> None:
    """Write a member as a regular file, whatever it was."""
    parts = [part for part in name.replace("\\", "/").split("/") if part not in ("", ".")]
    # Windows drops dots and blanks from the end of a name, and reads a colon as a drive.
    if not parts or len(parts) > 64 or any(not part.strip(". ") or ":" in part for part in parts):
        if context.sidecars.confine:
            raise LoadError(f"{name!r} in the archive would lie outside it, which confine forbids")
        context.skip(f"{name!r} in the archive would lie outside it, and was left out")
    elif parts[0] != "__MACOSX":
        context.reserve(_ENTRY_BYTES * (len(parts) - 1), "the folders in the archive")
        folder.joinpath(*parts[:-1]).mkdir(parents=True, exist_ok=True)
        with open(folder.joinpath(*parts), "wb") as file:
            while block := member.read(1 << 20):
                file.write(block)


def _files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if not path.name.startswith(".") and path.is_file())


def _enter(folder: Path, context: LoadContext) -> Path | None:
    """Choose the model that `context.scene` names, else the likeliest."""

    def rank(path: Path) -> tuple[int, int]:
        row = FORMAT_OF_SUFFIX.get(path.suffix.lower())
        order = (*_PREFERRED, "other", *_LAST, None)
        name = row and row.name
        return order.index(name if name in order else "other"), len(path.parts)

    models = sorted(filter(is_model_file, _files(folder)), key=lambda path: (rank(path), -path.stat().st_size))
    if not models:
        return None
    names = {path: path.relative_to(folder).as_posix() for path in models}
    if named := [path for path in models if context.scene in (names[path], path.name)]:
        model, context.scene = named[0], None
    else:
        rivals = [path for path in models if rank(path)[0] == rank(models[0])[0]]
        rivals = _unreferred(rivals) or rivals
        model = rivals[0]
        if model.suffix.lower().startswith(".usd"):  # the others are its layers
            rivals = [model]
        if others := [repr(names[path]) for path in rivals if path != model]:
            context.skip(
                f"{names[model]!r} was read, but the archive also holds {', '.join(others[:5])}"
                f"{' and more' * (len(others) > 5)}; scene= names the one to read"
            )
    outer = context.sidecars
    context.name = str(model)
    context.sidecars = UnpackedSidecars(model, getattr(outer, "root", folder), outer.confine)
    return model


def _unreferred(models: list[Path]) -> list[Path]:
    """Those that none of the others names, as an assembly names its parts."""
    texts = {}
    for path in models[:200]:
        with open(path, "rb") as file:
            texts[path] = file.read(1 << 18)

    def is_named(path: Path) -> bool:
        name = re.escape(os.fsencode(path.name))
        whole_name = re.compile(rb"%s(?<![\w.-]%s)" % (name, name))
        return any(whole_name.search(text) for other, text in texts.items() if other != path)

    return [path for path in texts if not is_named(path)] + models[200:]
