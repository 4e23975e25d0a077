"""A behaviour-tree task executive for robots that fetch things. The public API is listed in `__init__.pyi`."""

import lazy_loader

from bt_grasp import released

released.install()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
