"""Importing the decoders that come with extras."""

from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from frusta.errors import LoadError


class MissingDecoderError(LoadError):
    """An optional decoder is not installed."""


def import_decoder(module: str, extra: str, what: str) -> Any:
    """Import an optional decoder, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingDecoderError(f"{what} needs the {module} package: pip install 'frusta[{extra}]'") from error


def require_decoder(module: str, extra: str, what: str) -> None:
    """Like `import_decoder`, but a decoder that is installed is not imported: a child process may be what needs it."""
    with suppress(ImportError, ValueError):
        if find_spec(module) is not None:
            return
    import_decoder(module, extra, what)
