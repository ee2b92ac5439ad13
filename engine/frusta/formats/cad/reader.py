"""From the bytes of a STEP or IGES file to a Model in metres."""

import re
from collections.abc import Callable
from typing import Any

from frusta.errors import LoadError
from frusta.formats.building.tree import build_model
from frusta.formats.context import LoadContext
from frusta.formats.parsing.text import decode_text
from frusta.scene.model import Model


def read_step(data: bytes, context: LoadContext) -> Model:
    """Read a part or an assembly, with the files that its components are in."""
    from frusta.formats.cad.documents import open_step

    return _read(open_step, data, context)


def read_iges(data: bytes, context: LoadContext) -> Model:
    """Read surfaces and solids, with subfigures as instances."""
    from frusta.formats.cad.documents import open_iges

    # Records have 80 columns, so each character must stay one byte.
    records = [line for line in re.split(r"[\r\n]+", decode_text(data)) if line.strip("\0\x1a \t")]
    if len(records) == 1:
        records = re.findall(".{80}", records[0])
    if not records or not re.search(r"[SG][ \d]{7}\s*$", records[0]):
        raise LoadError("it is not IGES in the usual form, with records of 80 columns")
    if not re.match(r"S[ \d]{7}G[ \d]{7}D[ \d]{7}P[ \d]{7}.*T", records[-1]):
        raise LoadError("it is cut short: its last record is missing")
    if any(record[:8].strip() == "416" and record[72:73] == "D" for record in records):
        context.skip("the parts that it has in other files were left out")
    return _read(open_iges, "\n".join([*records, ""]).encode("latin-1", "replace"), context)


def _read(open_document: Callable[[bytes, LoadContext], Any], data: bytes, context: LoadContext) -> Model:
    from frusta.formats.cad.assemblies import AssemblyReader

    return build_model(AssemblyReader(context).read(open_document(data, context)), context)
