"""What the names of a point's columns mean, as scanners, surveyors and data tools spell them."""

import re
from collections.abc import Sequence

from frusta.formats.units import named_unit

INTENSITY_NAMES = ("intensity", "intensities", "reflectance", "reflectivity", "remission", "amplitude", "i")
CLASS_NAMES = ("classification", "class", "classid", "label", "semantic", "semanticlabel")
DEGREES = ("lon long lng longitude", "lat latitude")
_HEIGHTS = "z elevation elev height altitude alt level rl up hohe hoehe h u"
_AXES = (
    ("x", "y", _HEIGHTS),
    ("easting eastings east rechtswert ost e", "northing northings north hochwert nord n", _HEIGHTS),
    ("points0", "points1", "points2"),
    (*DEGREES, _HEIGHTS),
)
_CHANNELS = (("red", "green", "blue"), ("r", "g", "b"), ("rf", "gf", "bf"), ("rot", "grun", "blau"))
_UNIT = re.compile(r"\s*[(\[]([^)\]]{0,20})[)\]]|(?<=[\w])[_ /](mm|cm|km|m|ft|deg)$")
_PREFIX = r"pos|position|point|points|pt|p|coord|coords|coordinate|vertex|world|cartesian|utm|field|location|loc"
_AXIS = re.compile(rf"(?:{_PREFIX})?([xyz])(?:coord|coordinate|pos|position)?")


def plain_name(name: str) -> str:
    """A column's name in lower case, without its unit, its punctuation or the words that programs put round it."""
    name = re.sub(r"[^a-z0-9]", "", _UNIT.sub("", name.strip().lower()).replace("ö", "o").replace("ü", "u"))
    if axis := _AXIS.fullmatch(name):
        return axis[1]
    return re.sub(r"^(scalar|colou?r|diffuse)(?=.)", "", name)


def first_named(names: Sequence[str], wanted: Sequence[str]) -> int | None:
    """The column that has the earliest of the `wanted` names."""
    plain = [plain_name(name) for name in names]
    return next((plain.index(name) for name in wanted if name in plain), None)


def position_columns(names: Sequence[str]) -> list[int] | None:
    """The columns of x, y and z, which are east, north and up in a survey."""
    return _all_named(names, _AXES)


def color_columns(names: Sequence[str]) -> list[int] | None:
    """The columns of red, green and blue."""
    return _all_named(names, _CHANNELS)


def unit_of(names: Sequence[str]) -> float | None:
    """The unit that all of these names give, as in "X (mm)"."""
    units = {
        named_unit(found[1] or found[2] or "") if (found := _UNIT.search(name.lower())) else None for name in names
    }
    return units.pop() if len(units) == 1 else None


def _all_named(names: Sequence[str], spellings: Sequence[Sequence[str]]) -> list[int] | None:
    for spelling in spellings:
        found = [first_named(names, words.split()) for words in spelling]
        if None not in found:
            return [index for index in found if index is not None]
    return None
