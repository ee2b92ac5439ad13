"""Turning a draw shader for one view into one for all the members of a batch.

It is done to the text, so that a single frame's shaders hold no trace of batches, and every pass, material and vertex
stage works in both.
"""

import re

from frusta.gpu.shaders import assemble
from frusta.render.batch.layouts import BATCH_INCLUDES, MEMBER_LIGHTING, MEMBER_VIEW

_FIELDS = "|".join((*(MEMBER_VIEW.dtype.names or ()), *(MEMBER_LIGHTING.dtype.names or ())))
_ELEMENT = re.compile(r"\blighting\.(to_suns|sun_colors|shadow_tiles)\[([^][]+)\]")
_FIELD = re.compile(rf"(?<![.\w])(?:view|lighting)\.({_FIELDS})\b")
_ENTRY = re.compile(r"@vertex\s+(fn vertex_main\(.*)")
_ATTRIBUTE = re.compile(r"@\w+\(\w+\) ")


def for_members(source: str) -> str:
    """Return a draw shader that reads what differs between views from the members' texture."""
    source = _FIELD.sub(r"member_\1()", _ELEMENT.sub(r"member_\1(\2)", source))
    source = re.sub(r"\blocal_lights\b", "members", re.sub(r".*var local_lights:.*", "", source))
    source = _ENTRY.sub(lambda match: _ATTRIBUTE.sub("", match[1]), source)
    varyings = re.findall(r"^struct Varyings \{(.*)\}$", source, re.MULTILINE)[0]
    values = "".join(f"v.{name}, " for name in re.findall(r"(\w+): ", varyings))
    clipped = (
        f"struct Clipped {{{varyings} @builtin(clip_distances) sides: array<f32, 4> }}\n"
        f"fn clipped(v: Varyings, sides: array<f32, 4>) -> Clipped {{ return Clipped({values}sides); }}\n"
    )
    own = assemble("batch/draw.wgsl", includes={**BATCH_INCLUDES, "clipped": clipped})
    return "enable clip_distances;\n" + renamed(source, *re.findall(r"^fn (\w+)", own, re.MULTILINE)) + own


def renamed(source: str, *functions: str) -> str:
    """Put ``single_`` before the names of some functions, so that others can be defined in their place."""
    return re.sub(rf"\bfn ({'|'.join(functions)})\(", r"fn single_\1(", source)
