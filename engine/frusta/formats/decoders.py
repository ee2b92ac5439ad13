"""Importing the decoders that come with extras."""

from importlib import import_module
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
