"""Parsing STEP and IGES into Open CASCADE's documents, without letting it open any other file."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from OCP.collections import Sequence_TCollection_AsciiString
from OCP.IFSelect import IFSelect_RetDone
from OCP.IGESCAFControl import IGESCAFControl_Reader
from OCP.StepAP214 import StepAP214_AppliedExternalIdentificationAssignment
from OCP.StepBasic import StepBasic_Document
from OCP.STEPCAFControl import STEPCAFControl_Reader
from OCP.TCollection import TCollection_ExtendedString, TCollection_HAsciiString
from OCP.TDocStd import TDocStd_Document
from OCP.XCAFDoc import XCAFDoc_DocumentTool

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.parsing.exchange import exchange_text
from frusta.formats.units import named_unit

#: The unit that documents are converted to. Open CASCADE's tolerances are meant for millimetres.
METRES_PER_UNIT = 0.001


class CadDocument(NamedTuple):
    """One file's shapes, names and colours."""

    contents: Any
    #: By the placeholder that `contents` has for another file, the names that this file gave for it, best first.
    references: dict[str, list[str]]
    #: The metres in the unit that the file declares.
    unit: float


def open_step(data: bytes, context: LoadContext) -> CadDocument:
    """Parse STEP. Components that are in other files stay empty."""
    reader = STEPCAFControl_Reader()
    for set_mode in (reader.SetGDTMode, reader.SetViewMode, reader.SetPropsMode, reader.SetLayerMode):
        set_mode(False)
    with _parsed(reader, exchange_text(data, "STEP").encode()):
        references = _hide_references(reader.Reader().Model())
        return CadDocument(_transfer(reader, reader.Reader().WS(), context), references, _step_unit(reader.Reader()))


def open_iges(data: bytes, context: LoadContext) -> CadDocument:
    """Parse IGES, leaving out what is blanked."""
    reader = IGESCAFControl_Reader()
    reader.SetReadVisible(True)
    with _parsed(reader, data):
        unit = reader.IGESModel().GlobalSection().UnitValue() * METRES_PER_UNIT
        return CadDocument(_transfer(reader, reader.WS(), context), {}, unit)


@contextmanager
def _parsed(reader: Any, data: bytes) -> Iterator[None]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder, "model")).write_bytes(data)
        if reader.ReadFile(str(path)) != IFSelect_RetDone:
            raise LoadError("it is damaged: its entities cannot be parsed")
        yield


def _transfer(reader: Any, session: Any, context: LoadContext) -> Any:
    contents = TDocStd_Document(TCollection_ExtendedString("BinXCAF"))
    XCAFDoc_DocumentTool.SetLengthUnit_s(contents, METRES_PER_UNIT)
    reader.Transfer(contents)
    failures = _values(session.TransferReader().TransientProcess().CheckList(True))
    if count := sum("external file" not in check.CFail(1).lower() for check in failures if check.HasFailed()):
        context.skip(f"{count:,} of its entities are damaged or of an unknown kind, so surfaces may be missing")
    return contents


def _step_unit(reader: Any) -> float:
    lengths, *angles = (Sequence_TCollection_AsciiString() for _ in range(3))
    reader.FileUnits(lengths, *angles)
    return next(filter(None, (named_unit(name.ToCString()) for name in lengths)), METRES_PER_UNIT)


def _hide_references(model: Any) -> dict[str, list[str]]:
    """Replace every name that Open CASCADE would open as a file with one that is not in the temporary folder."""
    keys: dict[Any, str] = {}
    names: dict[str, list[Any]] = {}

    def placeholder(entity: Any, *its_names: Any) -> Any:
        key = keys.setdefault(entity, f"reference-{len(keys)}")
        names.setdefault(key, []).extend(its_names)
        return TCollection_HAsciiString(key)

    for assignment in _entities(model, StepAP214_AppliedExternalIdentificationAssignment):
        documents = [item.Value() for item in assignment.Items() or ()]
        assignment.SetAssignedId(placeholder(next(filter(None, documents), assignment), assignment.AssignedId()))
    for document in _entities(model, StepBasic_Document):
        document.SetId(placeholder(document, document.Id(), document.Name()))
        document.SetName(placeholder(document))
    return {key: [name.ToCString() for name in found if name and not name.IsEmpty()] for key, found in names.items()}


def _entities(model: Any, kind: Any) -> Iterator[Any]:
    entities = model.Entities()
    entities.SelectType(kind.get_type_descriptor_s(), True)
    return _values(entities)


def _values(iterator: Any) -> Iterator[Any]:
    iterator.Start()
    while iterator.More():
        yield iterator.Value()
        iterator.Next()
