"""The bundled tree leaves. Each reads its ports, calls the library or a device, and writes its ports."""
