"""The table of model formats. Loading, format detection, messages, help and folder listings all derive from it."""

import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple


class FileSample(NamedTuple):
    """What a file's format is detected from."""

    #: The whole file.
    data: bytes
    #: Its first few thousand characters, without a byte-order mark or leading blanks.
    head: str
    #: The same without comment lines; empty for a binary file.
    statements: str


ContentTest = Callable[[FileSample], bool]


@dataclass(frozen=True)
class FileFormat:
    """One format that `load` reads.

    Attributes
    ----------
    suffixes
        Its endings, in lower case. The first is also its name, as in `Model.source_format`.
    reader
        "module:function" below `frusta.formats`, imported on first use. The function takes the file's bytes and a
        `LoadContext`, and returns a `Model`.
    signature
        A test of the content that is sure enough to overrule the file's ending.
    hint
        A weaker test, tried only if the ending is unknown.
    up
        The up axis, unless the caller or the file gives another.
    metric
        Whether `load` converts it to metres unless the caller asks for another unit. The reader gives its unit as
        `LoadContext.unit`, and metres are assumed where it gives none.
    by_path
        Whether the reader takes the path of a real file instead of its bytes, and so need not hold it in memory.
    container
        Whether the "reader" only unpacks the model inside; see `containers.py`.
    needs
        The optional module that the reader imports, and the extra that installs it.
    has_scenes
        Whether a file can hold several scenes, of which `LoadContext.scene` chooses one.
    companions
        The endings of files that exporters write beside the model, under the same name. The viewer watches them too.
    isolated
        Whether the reader runs in a child process (`isolation.py`), as one over a native library should. It imports
        that library inside its function, or from a module that it imports there.
    """

    suffixes: tuple[str, ...]
    reader: str
    signature: ContentTest | None = None
    hint: ContentTest | None = None
    up: str = "y"
    needs: tuple[str, str] | None = None
    has_scenes: bool = False
    companions: tuple[str, ...] = ()
    isolated: bool = False
    metric: bool = False
    by_path: bool = False
    container: bool = False

    @property
    def name(self) -> str:
        return self.suffixes[0].removeprefix(".")


def _magic(start: bytes) -> ContentTest:
    return lambda file: file.data.startswith(start)


def _head(pattern: str) -> ContentTest:
    return lambda file: bool(re.match(pattern, file.head))


def _statements(pattern: str) -> ContentTest:
    return lambda file: bool(re.match(pattern, file.statements))


def _zip_with(suffix: bytes) -> ContentTest:
    """A ZIP archive lists its members at its end."""
    return lambda file: file.data.startswith(b"PK\3\4") and suffix in file.data[-65536:].lower()


def _is_zae(file: FileSample) -> bool:
    """A robot's archive holds COLLADA files too."""
    return _zip_with(b".dae")(file) and not _zip_with(b".urdf")(file)


def _is_laz(file: FileSample) -> bool:
    """The top bit of the point format marks compression."""
    return file.data.startswith(b"LASF") and file.data[104:105] >= b"\x80"


def _is_binary_stl(file: FileSample) -> bool:
    """Binary STL has no magic number, but its size follows from its count of triangles."""
    return len(file.data) > 84 and len(file.data) == 84 + 50 * int.from_bytes(file.data[80:84], "little")


def _is_usdz(file: FileSample) -> bool:
    """A USDZ package is a ZIP archive whose first member is a layer, and is not compressed."""
    name = file.data[30 : 30 + int.from_bytes(file.data[26:28], "little")].lower()
    return (
        file.data.startswith(b"PK\3\4") and file.data[8:10] == b"\0\0" and name.endswith((b".usd", b".usda", b".usdc"))
    )


def _is_spz(file: FileSample) -> bool:
    """Before version 4, the header is inside a gzip stream."""
    try:
        return file.data.startswith(b"NGSP") or zlib.decompressobj(31).decompress(file.data[:1024], 4) == b"NGSP"
    except zlib.error:
        return False


def _is_bundled_sog(file: FileSample) -> bool:
    return _zip_with(b"meta.json")(file) and _zip_with(b"means_l.webp")(file)


_SOG_META = r'(?s)\{.*?"means"\s*:\s*\{[^{}]*"(mins|files)"'
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ROBOT = r"(?s)(?>\s*<(?:!--.*?--|[?!][^>]*)>)*+\s*<robot\s"
_SCHEMA = r"(?is)ISO-10303-21.*?FILE_SCHEMA\s*\(\s*\(\s*'"
_CAD: dict[str, Any] = {"up": "z", "needs": ("OCP", "cad"), "isolated": True, "metric": True}
_IFC: dict[str, Any] = _CAD | {"needs": ("ifcopenshell", "ifc")}
_TABLE = rf'(\d+\s*\n\s*)?({_NUMBER}[ \t,;]+){{2}}{_NUMBER}|(.*[ \t,;"])?[xX][ \t,;"]+[yY][ \t,;"]+[zZ]\b'
_PCD = r"(#.*+\s++)*+(VERSION\s.*\s+)?(FIELDS|COLUMNS)\s"
_SCAN: dict[str, Any] = {"up": "z", "isolated": True, "metric": True}

# Where the tests of two rows pass, the earlier row wins. STL is first because its header may hold any text.
FORMATS = (
    FileFormat((".stl",), "stl:read_stl", _is_binary_stl, hint=_statements(r"(?i)solid(?s:.*?)facet\s+normal")),
    FileFormat((".glb", ".vrm"), "gltf.reader:read_gltf", _magic(b"glTF"), has_scenes=True, companions=(".bin",)),
    FileFormat((".sog",), "splats.sog:read_sog", _head(_SOG_META), _is_bundled_sog, up="-y"),
    FileFormat((".gltf",), "gltf.reader:read_gltf", _head(r'\{\s*"'), has_scenes=True, companions=(".bin",)),
    FileFormat((".ply",), "ply.reader:read_ply", _head(r"ply\s+(format|comment)")),
    FileFormat(
        (".usd", ".usda", ".usdc"),
        "usd.reader:read_usd",
        _head("#usda |PXR-USDC"),
        needs=("pxr", "usd"),
        isolated=True,
        metric=True,
    ),
    FileFormat((".usdz",), "usd.reader:read_usd", hint=_is_usdz, needs=("pxr", "usd"), isolated=True, metric=True),
    FileFormat(
        (".fbx",),
        "fbx.reader:read_fbx",
        _head("Kaydara FBX Binary|; FBX |FBXHeaderExtension:"),
        needs=("ufbx", "fbx"),
        isolated=True,
        metric=True,
    ),
    FileFormat((".3mf",), "threemf.reader:read_3mf", hint=_zip_with(b".model"), up="z"),
    FileFormat((".dae",), "collada.reader:read_collada", _head(r"<(?s:.*?)<COLLADA|<COLLADA")),
    FileFormat((".zae",), "collada.reader:read_collada", hint=_is_zae),
    FileFormat((".urdf",), "urdf.reader:read_urdf", _head(_ROBOT), up="z", metric=True),
    FileFormat((".ifc",), "ifc.reader:read_ifc", _head(rf"{_SCHEMA}IFC"), **_IFC),
    FileFormat((".ifczip",), "ifc.reader:read_ifc", **_IFC),
    FileFormat((".step", ".stp"), "cad.reader:read_step", _head(rf"{_SCHEMA}(?!IFC)"), _head("ISO-10303-21"), **_CAD),
    FileFormat((".iges", ".igs"), "cad.reader:read_iges", _head(r".{0,72}S[ 0]{6}1\s"), **_CAD),
    FileFormat((".off",), "off:read_off", hint=_statements(r"(ST)?C?N?OFF")),
    FileFormat(
        (".obj",),
        "obj.reader:read_obj",
        hint=_statements(rf"(?s:.*?)(?m:^)[ \t]*(v[ \t]+{_NUMBER}[ \t]|mtllib[ \t])"),
        companions=(".mtl",),
    ),
    FileFormat((".laz",), "points.las:read_las", _is_laz, needs=("laspy", "las"), by_path=True, **_SCAN),
    FileFormat((".las",), "points.las:read_las", _magic(b"LASF"), needs=("laspy", "las"), by_path=True, **_SCAN),
    FileFormat((".e57",), "points.e57:read_e57", _magic(b"ASTM-E57"), needs=("pye57", "e57"), by_path=True, **_SCAN),
    FileFormat((".pcd",), "points.pcd:read_pcd", _head(_PCD), needs=("pypcd4", "pcd"), **_SCAN),
    FileFormat((".spz",), "splats.spz:read_spz", _is_spz),
    FileFormat((".splat",), "splats.splat:read_splat", up="-y"),
    FileFormat((".pts",), "points.tables:read_pts"),
    FileFormat((".xyz", ".asc", ".csv", ".tsv", ".txt"), "points.tables:read_table", hint=_statements(_TABLE)),
    FileFormat((".zip",), "containers:unpack_zip", hint=_magic(b"PK\3\4"), container=True),
    FileFormat((".gz", ".tgz"), "containers:unpack_gzip", hint=_magic(b"\x1f\x8b"), container=True),
)

FORMAT_OF_SUFFIX = {suffix: row for row in FORMATS for suffix in row.suffixes}
MODEL_SUFFIXES = tuple(sorted(FORMAT_OF_SUFFIX))
#: Endings that other files have too, so that the content decides.
GENERIC_SUFFIXES = frozenset({".asc", ".csv", ".tsv", ".txt", ".zip", ".gz", ".tgz"})
COMPANION_SUFFIXES = tuple(sorted({suffix for row in FORMATS for suffix in row.companions}))
#: The endings without their dots, for messages and help.
FORMAT_LIST = ", ".join(suffix[1:] for suffix in MODEL_SUFFIXES)
