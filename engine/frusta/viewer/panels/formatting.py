"""Numbers and names as the panels show them."""

import re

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


def lengths(metres: list[float]) -> str:
    """Format lengths in the unit that suits the largest: "12 × 4.5 × 3 mm"."""
    units = ("km", 1e3), ("m", 1.0), ("mm", 1e-3), ("µm", 1e-6)
    unit, size = next((entry for entry in units if max(metres) >= 0.9995 * entry[1]), units[1])
    return (
        " × ".join(f"{value / size:.3g}" if value < 999.5 * size else f"{value / size:,.0f}" for value in metres)
        + f" {unit}"
    )
