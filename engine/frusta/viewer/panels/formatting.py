"""Numbers and names as the panels show them."""

import math
import re

from frusta.formats.units import UNITS, unit_symbol

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")


def printable(text: str, limit: int = 300) -> str:
    """Return text as one line that imgui accepts: without control characters or undecodable bytes, and cut short."""
    line = _UNPRINTABLE.sub(lambda match: " " if match[0].isspace() else "\ufffd", text[:limit])
    return line + "…" if len(text) > limit else line


def byte_size(size: float) -> str:
    for unit in ("B", "kB", "MB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} GB"


def milliseconds(ms: float) -> str:
    return f"{ms:.2f}" if ms < 10 else f"{ms:.1f}" if ms < 100 else f"{ms:.0f}"


def lengths(values: list[float], unit: float | None, symbol: str | None = None, digits: int = 4) -> str:
    """Format lengths that are in units of `unit` metres, as "12 × 4.5 × 3 mm". With no unit they are plain numbers.

    They are given in `symbol`, or else in that unit. Metres, which most files are converted to, become mm or µm
    where that suits the largest.
    """
    if unit is not None:
        own, symbol = symbol is None, symbol or unit_symbol(unit)
        if symbol not in UNITS or (unit == 1 and own):
            symbol = next((name for name in ("m", "mm", "um") if max(values) * unit >= 0.99995 * UNITS[name]), "m")
        values = [value * unit / UNITS[symbol] for value in values]
    largest = max(values) if 0 < max(values) < math.inf else 1.0
    decimals = max(0, digits - 1 - math.floor(math.log10(largest)))
    # A much smaller one keeps three digits of its own, unless it is mere rounding.
    places = (max(decimals, 2 - math.floor(math.log10(v))) if 1e-6 < v / largest < 1 else decimals for v in values)
    texts = (f"{value:,.{count}f}" for value, count in zip(values, places, strict=True))
    numbers = " × ".join(text.rstrip("0").rstrip(".") if "." in text else text for text in texts)
    return f"{numbers} {symbol.replace('um', 'µm')}" if unit and symbol else numbers
