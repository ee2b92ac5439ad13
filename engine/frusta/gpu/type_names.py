"""A short cut through the slowest part of wgpu-py's start.

wgpu-py names about eighty C types on the way to a first frame, and for each cffi runs its C parser over all of
WebGPU's typedefs again. Nearly all are a typedef with a star or brackets, which can simply be looked up.
"""

import re
from contextlib import suppress
from functools import partial
from typing import Any

_SIMPLE = re.compile(r"(WGPU\w+|char|u?int\w+_t) ?(\*|\[\]|) ?")


def look_up_simple_types() -> None:
    """Install the short cut. It gives the types that the parser would, and does nothing if cffi has changed."""
    with suppress(ImportError, AttributeError):
        from cffi import model
        from wgpu.backends.wgpu_native._ffi import ffi

        parser = ffi._parser
        declarations, parse, primitives = (
            parser._declarations,
            parser.parse_type,
            model.PrimitiveType.ALL_PRIMITIVE_TYPES,
        )
        forms: dict[str, Any] = {
            "": lambda base: base,
            "*": model.PointerType,
            "[]": partial(model.ArrayType, length=None),
        }

        def parse_type(text: str) -> Any:
            if match := _SIMPLE.fullmatch(text):
                if match[1] in primitives:
                    return forms[match[2]](model.PrimitiveType(match[1]))
                if found := declarations.get(f"typedef {match[1]}"):
                    return forms[match[2]](found[0])
            return parse(text)

        vars(parser).setdefault("parse_type", parse_type)
