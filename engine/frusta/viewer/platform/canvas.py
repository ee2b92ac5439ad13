"""Opening the canvas that the viewer draws on: a desktop window, or a widget in a notebook."""

import sys
from importlib import import_module

from rendercanvas.base import BaseRenderCanvas

from frusta.errors import FrustaError
from frusta.viewer.platform.window import Window


def in_notebook() -> bool:
    """Return whether this is a Jupyter kernel or the like, where a window would open on the server."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def open_canvas(size: tuple[int, int] | None) -> BaseRenderCanvas:
    if not in_notebook():
        return Window(size)
    try:
        from rendercanvas.anywidget import RenderCanvas

        import_module("simplejpeg")  # The widget would find out only when it first fails to send a frame.
    except ImportError as error:
        raise FrustaError(
            'the viewer needs anywidget and simplejpeg in a notebook: pip install "frusta[notebook]"'
        ) from error
    return RenderCanvas(size=size or (960, 540))
