"""Poses, cameras, meshes and solids. Names load on first use, so that tree tools start fast."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
