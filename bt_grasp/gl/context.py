"""OpenGL contexts. A context belongs to one thread, so each gets a thread that does all its work."""

import ctypes
import ctypes.util
import os
import queue
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from typing import Any, TypeVar

from bt_grasp.errors import DeviceError

T = TypeVar("T")
PACKAGES = (
    "On Debian or Ubuntu, install the packages libegl1, libegl-mesa0, libgl1 and libgl1-mesa-dri; "
    "on Fedora, mesa-libEGL, mesa-libGL and mesa-dri-drivers."
)
_EGL_PLATFORM_DEVICE, _EGL_PLATFORM_SURFACELESS = 0x313F, 0x31DD
"""From the extensions EGL_EXT_platform_device and EGL_MESA_platform_surfaceless."""


def _unavailable(cause: str) -> DeviceError:
    return DeviceError("no_opengl", f"OpenGL is not available: {cause}. {PACKAGES}")


@cache
def load_gl() -> Any:
    """PyOpenGL's GL module: through EGL on Linux, elsewhere through the window system."""
    if sys.platform == "linux":
        os.environ.setdefault("PYOPENGL_PLATFORM", "egl")
        os.environ.setdefault("EGL_LOG_LEVEL", "fatal")
        for library, package in (("libEGL.so.1", "libegl1"), ("libGL.so.1", "libgl1")):
            try:
                ctypes.CDLL(library)
            except OSError as error:
                raise _unavailable(f"{library} (package {package}) is missing") from error
    try:
        from OpenGL import GL
    except (ImportError, AttributeError) as error:
        raise _unavailable(str(error)) from error
    return GL


@cache
def _egl_display() -> Any:
    from OpenGL import EGL
    from OpenGL.EGL.EXT.device_base import egl_get_devices
    from OpenGL.EGL.EXT.platform_base import eglGetPlatformDisplayEXT

    try:
        candidates = [(_EGL_PLATFORM_DEVICE, device) for device in egl_get_devices()]
    except Exception:  # Device enumeration is an extension.
        candidates = []
    for platform, native in [*candidates, (_EGL_PLATFORM_SURFACELESS, None)]:
        try:
            display = eglGetPlatformDisplayEXT(platform, native, None)
            if EGL.eglInitialize(display, None, None):
                return display
        except Exception:  # A GPU that this user may not open, say; the next one may do.
            continue
    raise _unavailable("EGL has no driver")


def _open_egl() -> Callable[[], None]:
    from OpenGL import EGL

    display = _egl_display()
    wanted = [EGL.EGL_SURFACE_TYPE, EGL.EGL_PBUFFER_BIT, EGL.EGL_RENDERABLE_TYPE, EGL.EGL_OPENGL_BIT, EGL.EGL_NONE]
    config, count = EGL.EGLConfig(), EGL.EGLint()
    EGL.eglChooseConfig(display, (EGL.EGLint * len(wanted))(*wanted), ctypes.pointer(config), 1, ctypes.pointer(count))
    EGL.eglBindAPI(EGL.EGL_OPENGL_API)
    context = EGL.eglCreateContext(display, config, EGL.EGL_NO_CONTEXT, None)
    EGL.eglMakeCurrent(display, EGL.EGL_NO_SURFACE, EGL.EGL_NO_SURFACE, context)

    def close() -> None:
        EGL.eglMakeCurrent(display, EGL.EGL_NO_SURFACE, EGL.EGL_NO_SURFACE, EGL.EGL_NO_CONTEXT)
        EGL.eglDestroyContext(display, context)

    return close


def _open_glfw() -> Callable[[], None]:
    import glfw

    glfw.init()
    glfw.window_hint(glfw.VISIBLE, False)
    if not (window := glfw.create_window(16, 16, "bt-grasp", None, None)):
        raise _unavailable("no hidden window could be opened")
    glfw.make_context_current(window)
    return lambda: glfw.destroy_window(window)


class GlThread:
    """A thread with a current OpenGL context."""

    def __init__(self) -> None:
        self._work: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._serve, name="opengl", daemon=True)
        load_gl()
        self._thread.start()
        try:
            self._close = self.call(_open_egl if os.environ.get("PYOPENGL_PLATFORM") == "egl" else _open_glfw)
        except Exception as error:
            self._work.put(None)
            raise error if isinstance(error, DeviceError) else _unavailable(str(error)) from None

    def call(self, function: Callable[[], T]) -> T:
        future: Future[T] = Future()
        self._work.put((function, future))
        return future.result()

    def close(self) -> None:
        self.call(self._close)
        self._work.put(None)
        self._thread.join()

    def _serve(self) -> None:
        while work := self._work.get():
            try:
                work[1].set_result(work[0]())
            except BaseException as error:
                work[1].set_exception(error)


_shared: list[GlThread] = []
_shared_lock = threading.Lock()


def on_gl_thread(function: Callable[[], T]) -> T:
    """Run `function` with the process's shared context current."""
    with _shared_lock:
        if not _shared:
            _shared.append(GlThread())
    return _shared[0].call(function)
