"""A short cut through the slowest part of wgpu-py's start.

wgpu-py names about eighty C types on the way to a first frame, and for each cffi runs its C parser over all of
WebGPU's typedefs again. Nearly all are a typedef with a star or brackets, which can simply be looked up.
"""

import re
from contextlib import suppress
from typing import Any

_SIMPLE = re.compile(r"(WGPU\w+) ?(\*|\[\]) ?")


def look_up_simple_types() -> None:
    """Install the short cut. It gives the types that the parser would, and does nothing if cffi has changed."""
    with suppress(ImportError, AttributeError):
        from cffi import model
        from wgpu.backends.wgpu_native._ffi import ffi

        parser = ffi._parser
        declarations, parse, pointer, array = (
            parser._declarations,
            parser.parse_type,
            model.PointerType,
            model.ArrayType,
        )

        def parse_type(text: str) -> Any:
            match = _SIMPLE.fullmatch(text)
            if match is None or (found := declarations.get(f"typedef {match[1]}")) is None:
                return parse(text)
            return pointer(*found) if match[2] == "*" else array(found[0], None)

        vars(parser).setdefault("parse_type", parse_type)
