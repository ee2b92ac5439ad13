"""`load`: from a file, bytes or a trimesh object to a Model."""

import os
import stat
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from frusta.errors import FrustaWarning, LoadError
from frusta.formats.context import LoadContext
from frusta.formats.decoders import require_decoder
from frusta.formats.isolation import run_isolated
from frusta.formats.limits import LoadLimits
from frusta.formats.sniff import detect_contents, detect_format
from frusta.formats.table import FORMAT_LIST, FORMAT_OF_SUFFIX, FileFormat
from frusta.formats.units import as_unit, convert_unit
from frusta.formats.upright import UP_AXES, turn_upright
from frusta.scene.base.values import as_mapping
from frusta.scene.model import Model

_MOST_WARNINGS = 50
_MOST_NESTING = 3


def load(
    source: Any,
    *,
    up: str | None = None,
    unit: str | float | None = None,
    file_unit: str | float | None = None,
    confine: bool = False,
    limits: LoadLimits | None = None,
    scene: int | str | None = None,
    format: str | None = None,
    variants: Mapping[str, str] | None = None,
) -> Model:
    """Read a model file, such as glTF, OBJ, PLY or STL. ``frusta info --help`` lists all the formats.

    Parameters
    ----------
    source : path, bytes, file object or trimesh object
        Bytes have no folder, so they cannot refer to other files.
    up : {"x", "y", "z", "-x", "-y", "-z"}, optional
        The file's up axis, which is turned to +Y. By default the one that the file declares, else Y.
    unit : str or float, optional
        The unit to convert to: a name such as ``"m"``, ``"mm"`` or ``"ft"``, or a length in metres. By default glTF
        and the mesh formats stay as written, and the others arrive in metres. `Model.unit` states the result's.
    file_unit : str or float, optional
        The unit that the file is in, where it declares none or a wrong one. The model is then converted to `unit`, or
        else to metres.
    confine
        Refuse a model that refers to a file outside its own folder's tree.
    limits
        Bounds on what the file may make this call allocate.
    scene
        Which scene of a glTF file to read, by index or name. By default the one that the file chooses.
        Or the name of the model to read, in an archive that holds several.
    format
        An ending such as ``"obj"``, for content whose name and first bytes do not tell.
    variants
        The variants of a USD file to compose, by set: ``{"color": "red"}`` for every prim that has that variant, or
        ``{"/World/Chair:color": "red"}`` for one. `Model.variant_sets` lists them.

    Raises
    ------
    LoadError
        If the file is missing, broken or beyond the limits. The message names the file and the cause.

    Warns
    -----
    FrustaWarning
        For each part that was left out. `Model.skipped` lists the same.
    """
    if up is not None and (not isinstance(up, str) or (up := up.lower().removeprefix("+")) not in UP_AXES):
        raise ValueError(f"up must be one of {', '.join(UP_AXES)}, not {up!r}")
    unit, file_unit = as_unit(unit, "unit"), as_unit(file_unit, "file_unit")
    if limits is not None and not isinstance(limits, LoadLimits):
        raise TypeError(f"limits must be a LoadLimits, not {type(limits).__name__}")
    if scene is not None and (isinstance(scene, bool) or not isinstance(scene, str | Integral)):
        raise TypeError(f"scene must be an index or a name, not {type(scene).__name__}")
    given = FORMAT_OF_SUFFIX.get("." + format.lower().lstrip(".")) if isinstance(format, str) else None
    if format is not None and given is None:
        raise ValueError(f"format must be one of {FORMAT_LIST}, not {format!r}")

    name, folder = _origin(source)
    context = LoadContext(name, folder, limits=limits, up=up, scene=scene, confine=confine)
    context.variants = as_mapping(variants, "variants")
    if not all(isinstance(text, str) for item in context.variants.items() for text in item):
        raise TypeError("variants must map the names of variant sets to the names of variants")
    try:
        model, metric = _read(source, context, given)
    except LoadError as error:
        raise LoadError(f"{name}: {error}") from error
    except MemoryError as error:
        raise LoadError(f"{name}: there is not enough memory to load it") from error

    model.unit = (
        (file_unit and file_unit / context.applied_unit) or context.unit or model.unit or (1.0 if metric else None)
    )
    if unit and not model.unit:
        context.skip("it declares no unit, so it was not converted; give its unit as file_unit (--file-unit)")
    elif unit or file_unit or metric:
        model = convert_unit(model, unit or 1.0)
    model = turn_upright(model, context.up or "y")
    model.name = model.name or ("" if name.startswith("<") else Path(name.removesuffix(".gz")).stem)
    if context.variants and not context.variant_sets:
        raise ValueError(
            f"variants was given, but {name} has no variant sets; a material variant is set on a placed model"
        )
    for mesh in model.meshes if context.corrected else ():
        vars(mesh)["_corrected"] = True  # see offline/fingerprint_v1.py
    model.skipped, model.variant_sets = context.skipped, context.variant_sets
    for message in model.skipped[:_MOST_WARNINGS]:
        warnings.warn(f"{name}: {message}", FrustaWarning, stacklevel=2)
    if (more := len(model.skipped) - _MOST_WARNINGS) > 0:
        warnings.warn(f"{name}: {more} more parts were skipped; Model.skipped lists them", FrustaWarning, stacklevel=2)
    return model


def load_referred(path: Path, context: LoadContext) -> Model:
    """A model that another is made of, at a path from `Sidecars.find`, within that one's limits and confinement.

    It is in metres if it declares a unit, and is not turned upright.
    """
    outer = {name: getattr(context, name) for name in ("name", "sidecars", "up", "unit", "applied_unit", "scene")}
    vars(context).update(name=str(path), sidecars=context.sidecars.beside(path), up=None, unit=None, scene=None)
    context.is_referred = True
    try:
        model, _ = _read(path, context, None)
        model.unit = context.unit or model.unit or 1.0
        return convert_unit(model, 1.0)
    finally:
        vars(context).update(outer, is_referred=False)


def _is_trimesh(source: Any) -> bool:
    return any(kind.__module__.partition(".")[0] == "trimesh" for kind in type(source).__mro__)


def _origin(source: Any) -> tuple[str, Path | None]:
    """The name for messages, and the folder that references start from."""
    if isinstance(source, str | os.PathLike):
        name = os.fsdecode(source)
        return name, None if "://" in name or "\0" in name else Path(os.path.expanduser(name)).parent
    if isinstance(source, bytes | bytearray | memoryview):
        return "<bytes>", None
    if _is_trimesh(source):
        return "<trimesh>", None
    if not callable(getattr(source, "read", None)):
        raise TypeError(f"load takes a path, bytes, a file object or a trimesh object, not {type(source).__name__}")
    if not isinstance(name := getattr(source, "name", ""), str) or not name:
        return "<file>", None
    # An upload or an archive's member has a name too, but it says nothing about this machine's folders.
    try:
        on_disk = os.path.samestat(os.fstat(source.fileno()), os.stat(name))
    except (OSError, ValueError, AttributeError):
        on_disk = False
    return name, Path(name).parent if on_disk else None


def _read(source: Any, context: LoadContext, given: FileFormat | None) -> tuple[Model, bool]:
    """The model, and whether its format is `metric`."""
    if _is_trimesh(source):
        return _run_reader("trimesh_objects:read_trimesh", source, context, "trimesh"), False
    contents = _contents(source, context)
    if not context.sidecars.is_unpacked:
        context.count_input(contents.stat().st_size if isinstance(contents, Path) else len(contents))
    try:
        with ExitStack() as scratch:
            return _read_contents(contents, context, given, scratch)
    except OSError as error:
        raise LoadError(f"it cannot be read ({error.strerror or error})") from error


def _read_contents(
    contents: bytes | Path, context: LoadContext, given: FileFormat | None, scratch: ExitStack, depth: int = 0
) -> tuple[Model, bool]:
    suffix = Path(context.name).suffix
    packed = (named := FORMAT_OF_SUFFIX.get(suffix.lower())) is not None and named.container
    contents, format = detect_contents(contents, suffix, None if packed else given)
    if format.container:
        assert isinstance(contents, bytes)
        if depth == _MOST_NESTING:
            raise LoadError("its archives are nested too deeply")
        # An archive within an archive may use the outer one's files.
        folder = _temporary_folder(scratch, getattr(context.sidecars, "root", None))
        if (inner := resolve_name(f"frusta.formats.{format.reader}")(contents, folder, context)) is not None:
            del contents
            try:
                return _read_contents(inner, context, None if given and given.container else given, scratch, depth + 1)
            except LoadError as error:
                raise LoadError(f"{inner.name}: {error}".removeprefix(".unpacked: ")) from error
        if (format := detect_format(contents, "")).container:  # unless it is a 3MF or the like under a wrong name
            raise LoadError(f"the archive holds no model; frusta reads {FORMAT_LIST}")
    if format.by_path and isinstance(contents, bytes):
        (path := _temporary_folder(scratch) / "model").write_bytes(contents)
        contents = path
    if context.scene not in (None, 0) and not format.has_scenes:
        raise ValueError(f"scene={context.scene!r} was given, but {format.name.upper()} files hold one scene")
    if format.needs:
        require_decoder(*format.needs, f"reading {format.name.upper()}")
    model = _run_reader(format.reader, contents, context, format.name, format.isolated)
    context.up = context.up or format.up
    return model, format.metric


def _temporary_folder(stack: ExitStack, inside: Path | None = None) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(dir=inside, ignore_cleanup_errors=True))).resolve()


def _run_reader(reader: str, source: object, context: LoadContext, format_name: str, isolated: bool = False) -> Model:
    read = resolve_name(f"frusta.formats.{reader}")
    try:
        # Damaged data holds signalling NaNs and overflows; the checks for finite values report them.
        with np.errstate(all="ignore"):
            model: Model = run_isolated(read, source, context) if isolated else read(source, context)
    except (ValueError, OverflowError) as error:  # Mesh, Material and Model refused a value that the file gave.
        raise LoadError(f"it holds a value that cannot be used: {error}") from error
    model.source_format = model.source_format or format_name
    return model


def _contents(source: Any, context: LoadContext) -> bytes | Path:
    """The bytes, or the path of a file that is still to be read."""
    try:
        if isinstance(source, str | os.PathLike):
            return _checked_path(context)
        if isinstance(source, bytes | bytearray | memoryview):
            context.check("file_bytes", memoryview(source).nbytes, "its size")
            return bytes(source)
        blocks, size = [], 0
        while block := source.read(16 << 20):
            blocks.append(block.encode("utf-8", "replace") if isinstance(block, str) else bytes(block))
            context.check("file_bytes", size := size + len(blocks[-1]), "its size")
        return b"".join(blocks)
    except UnicodeDecodeError as error:
        raise LoadError("it was opened as text but is not; open it with mode 'rb'") from error
    except FileNotFoundError as error:
        raise LoadError("no such file") from error
    except OSError as error:
        raise LoadError(f"it cannot be read ({error.strerror or error})") from error


def _checked_path(context: LoadContext) -> Path:
    if "://" in context.name:
        raise LoadError("loading never uses the network; download the file first")
    if "\0" in context.name:
        raise FileNotFoundError
    path = Path(os.path.expanduser(context.name))
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise LoadError("it is a folder; name a model file in it")
    if not stat.S_ISREG(status.st_mode):
        raise LoadError("it is not a regular file")
    context.check("file_bytes", status.st_size, "its size")
    return path
