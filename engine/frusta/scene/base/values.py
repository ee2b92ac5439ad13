"""Checks and conversions for what users pass in. Each returns a fresh value or raises, naming the argument."""

import math
import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

Array = NDArray[Any]
Vec3 = tuple[float, float, float]
Vec4 = tuple[float, float, float, float]

#: Everything ends up in float32 on the GPU, so nothing larger is let in.
FLOAT32_MAX = float(np.finfo(np.float32).max)
UINT32_MAX = 0xFFFFFFFF


def numeric(value: Any, name: str) -> Array:
    """`value` as a plain array of real numbers, not copied."""
    try:
        array = np.asarray(value)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a regular array of numbers: {error}") from None
    if array.dtype.kind not in "fiub":
        found = f"an array of {array.dtype}" if array.ndim else type(value).__name__
        raise TypeError(f"{name} must be numbers, not {found}")
    return array


def check_finite(array: Array, name: str) -> None:
    """Refuse NaN, infinity and whatever float32 cannot hold."""
    if array.dtype.kind == "f" and array.size:
        low, high = float(array.min()), float(array.max())
        if not (low >= -FLOAT32_MAX and high <= FLOAT32_MAX):
            raise not_finite(name, low, high)


def not_finite(name: str, *values: float) -> ValueError:
    """The error for values of which at least one is out of float32's range."""
    if all(map(math.isfinite, values)):
        return ValueError(f"{name} must fit in float32 (at most {FLOAT32_MAX:.3g}), got {max(values, key=abs):.3g}")
    return ValueError(f"{name} must be finite, got NaN or infinity")


def as_number(value: Any, name: str, low: float = -FLOAT32_MAX, high: float = FLOAT32_MAX) -> float:
    """One float within [low, high]."""
    if type(value) is not float:
        array = numeric(value, name)
        if array.ndim:
            raise TypeError(f"{name} must be a single number, got shape {array.shape}")
        value = float(array)
    if not low <= value <= high:
        if not abs(value) <= FLOAT32_MAX:
            raise not_finite(name, value)
        limit = f"at least {low:g}" if high >= FLOAT32_MAX else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {limit}, got {value:g}")
    return float(value)


def as_positive(value: Any, name: str) -> float:
    """One float above zero."""
    number = as_number(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, got {number:g}")
    return number


def as_integer(value: Any, name: str, low: int = 0, high: int = UINT32_MAX) -> int:
    """One integer within [low, high]."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if not low <= number <= high:
        raise ValueError(f"{name} must be between {low} and {high}, got {number}")
    return number


def as_integers(value: Any, name: str, low: int = 0, high: int = UINT32_MAX) -> Array:
    """An array of whole numbers within [low, high], of some integer type, not always copied."""
    array = numeric(value, name)
    if array.dtype.kind == "f" and not np.array_equal(array, np.floor(array)):
        raise ValueError(f"{name} must be whole numbers")
    if array.size:
        least, most = array.min().item(), array.max().item()
        if least < low or most > high:
            raise ValueError(f"{name} must be between {low} and {high}, got {least if least < low else most}")
    return array if array.dtype.kind in "iu" else array.astype(np.int64)


def as_flag(value: Any, name: str) -> bool:
    """True or False; 0 and 1 pass, a string does not."""
    if isinstance(value, (bool, np.bool_)) or (isinstance(value, (int, np.integer)) and value in (0, 1)):
        return bool(value)
    raise TypeError(f"{name} must be True or False, not {value!r}")


def as_text(value: Any, name: str) -> str:
    """A string."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    return str(value)


def as_choice(value: Any, name: str, choices: tuple[str, ...]) -> str:
    """One of a few words."""
    if as_text(value, name) not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return str(value)


def as_floats(value: Any, name: str, sizes: tuple[int, ...]) -> tuple[float, ...]:
    """A short vector as a tuple. Plain tuples and lists skip NumPy, which costs microseconds."""
    if type(value) in (tuple, list) and len(value) in sizes:
        for item in value:
            if type(item) not in (float, int) or not -FLOAT32_MAX <= item <= FLOAT32_MAX:
                break
        else:
            return tuple(map(float, value))
    array = numeric(value, name)
    if array.ndim != 1 or len(array) not in sizes:
        raise ValueError(f"{name} must be {' or '.join(map(str, sizes))} numbers, got shape {array.shape}")
    items = tuple(map(float, array.tolist()))
    for item in items:
        if not -FLOAT32_MAX <= item <= FLOAT32_MAX:
            raise not_finite(name, *items)
    return items


def as_vector(value: Any, name: str) -> Vec3:
    """Three floats."""
    x, y, z = as_floats(value, name, (3,))
    return x, y, z


def as_direction(value: Any, name: str) -> Vec3:
    """Three floats that are not all zero."""
    vector = as_vector(value, name)
    if math.hypot(*vector) < 1e-30:
        raise ValueError(f"{name} must not be zero")
    return vector


def as_scale(value: Any, name: str = "scale") -> Vec3:
    """One factor or three, as three."""
    if type(value) is float or (type(value) not in (tuple, list) and numeric(value, name).ndim == 0):
        factor = as_number(value, name)
        return factor, factor, factor
    return as_vector(value, name)


def as_rows(value: Any, name: str, widths: tuple[int, ...], count: int | None = None) -> Array:
    """A finite (N, width) array, not copied."""
    array = numeric(value, name)
    if array.shape == (0,):
        array = array.reshape(0, widths[0])
    if array.ndim != 2 or array.shape[1] not in widths or count not in (None, len(array)):
        wanted = " or ".join(f"({'N' if count is None else count}, {width})" for width in widths)
        raise ValueError(f"{name} must have shape {wanted}, got {array.shape}")
    check_finite(array, name)
    return array


def as_iterator(value: Iterable[_Value], name: str) -> Iterator[_Value]:
    """The items of a list or of anything like one, unread."""
    try:
        return iter(value)
    except TypeError:
        raise TypeError(f"{name} must be a list or another iterable, not {type(value).__name__}") from None


def as_mapping(value: Mapping[_Key, _Value] | None, name: str) -> dict[_Key, _Value]:
    """A new dict; None gives an empty one."""
    if not isinstance(value, Mapping | None):
        raise TypeError(f"{name} must be a dict, not {type(value).__name__}")
    return dict(value or {})


def frozen(array: Array, dtype: Any = None) -> Array:
    """A read-only copy, so that an edit in place, which nothing would notice, raises."""
    copy = np.array(array, dtype, order="C")
    copy.flags.writeable = False
    return copy
