"""The C library through ctypes."""

import ctypes

import numpy as np

_ARRAY, _TEXT, _LONG = np.ctypeslib.ndpointer(flags="C"), ctypes.c_char_p, ctypes.c_long
_SELF = ctypes.c_void_p
_SIGNATURES = {
    "open": (_SELF, _TEXT),
    "copy": (_SELF, _SELF, _LONG, _ARRAY, _SELF),
    "close": (None, _SELF),
    "cells": (_LONG, _SELF),
    "components": (_LONG, _SELF),
    "dissolved": (None, _SELF, _ARRAY),
    "step": (_LONG, _SELF, _ARRAY, ctypes.c_double),
    "status": (None, _SELF, _ARRAY, _SELF),
    "get": (ctypes.c_int, _SELF, _TEXT, _ARRAY),
    "set": (ctypes.c_int, _SELF, _TEXT, _ARRAY),
    "jacobian": (ctypes.c_int, _SELF, _ARRAY),
    "save": (ctypes.c_int, _SELF, _TEXT),
}


class Native:
    """`native.step(array, seconds)` calls fastpitzer_reactor_step on its reactor, and so on."""

    def __init__(self, prefix, path):
        self._library = ctypes.CDLL(str(next((prefix / "lib").glob("libfastpitzer.*"))))
        self._own = self._function("open")(bytes(path))
        assert self._own

    def _function(self, name):
        function = getattr(self._library, f"fastpitzer_reactor_{name}")
        function.restype, *function.argtypes = _SIGNATURES[name]
        return function

    def __getattr__(self, name):
        function = self._function(name)
        return lambda *arguments: function(self._own, *arguments)

    def values(self, name):
        assert self.get(name.encode(), out := np.empty(self.cells())) == 0
        return out
