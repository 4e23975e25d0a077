"""The bundled tree leaves. Each reads its ports, calls the library or a device, and writes its ports."""

import bt_grasp  # noqa: F401  It makes the import paths of earlier releases work, for this package too.
