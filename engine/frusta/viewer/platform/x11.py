"""Copies pixels into an X11 window, for adapters that cannot present to one."""

import ctypes
import ctypes.util
from ctypes import c_int, c_uint, c_ulong, c_void_p

import numpy as np

_Z_PIXMAP = 2


class X11Blitter:
    """Calls XPutImage on a window with the default visual of a 24-bit screen, which is what glfw makes."""

    def __init__(self, display: int, window: int) -> None:
        self._x = x = ctypes.CDLL(ctypes.util.find_library("X11") or "libX11.so.6")
        self._display, self._window = c_void_p(display), c_ulong(window)
        x.XDefaultVisual.restype = x.XDefaultGC.restype = x.XCreateImage.restype = c_void_p
        x.XCreateImage.argtypes = c_void_p, c_void_p, c_uint, c_int, c_int, c_void_p, c_uint, c_uint, c_int, c_int
        screen = x.XDefaultScreen(self._display)
        if (depth := x.XDefaultDepth(self._display, screen)) != 24:
            raise ValueError(f"the screen has a depth of {depth} bits, not 24")
        self._visual = c_void_p(x.XDefaultVisual(self._display, screen))
        self._context = c_void_p(x.XDefaultGC(self._display, screen))

    def show(self, rgba: np.ndarray) -> None:
        height, width = rgba.shape[:2]
        bgra = np.ascontiguousarray(rgba[..., [2, 1, 0, 3]])
        layout = 24, _Z_PIXMAP, 0, bgra.ctypes.data, width, height, 32, 4 * width
        image = c_void_p(self._x.XCreateImage(self._display, self._visual, *layout))
        if image:
            self._x.XPutImage(self._display, self._window, self._context, image, 0, 0, 0, 0, width, height)
            self._x.XFlush(self._display)
            self._x.XFree(image)  # XDestroyImage would free NumPy's pixels as well.
