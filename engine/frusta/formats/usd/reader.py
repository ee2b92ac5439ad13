"""The entry for USD files, which the parent process imports without importing OpenUSD."""

import tempfile
from pathlib import Path

from frusta.errors import LoadError
from frusta.formats.context import LoadContext
from frusta.formats.decoders import import_decoder
from frusta.scene.model import Model


def read_usd(data: bytes, context: LoadContext) -> Model:
    """Read the composed stage."""
    tf = import_decoder("pxr.Tf", "usd", "reading USD")
    from frusta.formats.usd.layers import Layers
    from frusta.formats.usd.prims import read_stage
    from frusta.formats.usd.stage import open_stage

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        layers = Layers(Path(folder), context)
        try:
            return read_stage(open_stage(data, layers, context), layers, context)
        except tf.ErrorException as error:
            raise LoadError(f"it is damaged ({layers.explain(error)})") from error
        except RecursionError as error:
            raise LoadError("its prims or shaders are nested too deeply, or form a cycle") from error
