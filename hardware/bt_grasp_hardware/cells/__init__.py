"""The bundled cell files."""
