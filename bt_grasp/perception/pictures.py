"""What was found in a frame, drawn on its image."""

import io
from collections.abc import Iterable, Sequence

import cv2
import numpy as np
from PIL import Image

from bt_grasp.geometry.camera import Intrinsics
from bt_grasp.geometry.mesh import Mesh
from bt_grasp.geometry.poses import Array, invert
from bt_grasp.gl.render import render
from bt_grasp.perception.workspace import Detection, View

Colour = tuple[int, int, int]
_GOLDEN = 0.381966
"""Of the circle of hues, between one colour and the next: however many there are, no two are close."""


def png(image: Array) -> bytes:
    Image.fromarray(image).save(buffer := io.BytesIO(), "png")
    return buffer.getvalue()


def colour_of(number: int) -> Colour:
    hsv = np.array([[[180 * (number * _GOLDEN % 1), 230, 255]]], np.uint8)
    red, green, blue = cv2.cvtColor(hsv, cv2.COLOR_HSV2RGB)[0, 0].tolist()
    return red, green, blue


def write(image: Array, text: str, at: Sequence[int], colour: Colour, size: float = 0.55, back: int = 255) -> None:
    """On a plate of the grey `back`, moved to lie within the image."""
    (width, height), _ = cv2.getTextSize(text, cv2.FONT_HERSHEY_SIMPLEX, size, 1)
    x, y = max(min(at[0], image.shape[1] - width - 2), 2), max(min(at[1], image.shape[0] - 4), height)
    cv2.rectangle(image, (x - 2, y - height), (x + width + 2, y + 4), (back,) * 3, -1)
    cv2.putText(image, text, (x, y), cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)


def draw_regions(photo: Array, regions: Iterable[tuple[Array, str, Colour]], tint: float = 0.3) -> Array:
    """Each mask tinted and outlined, with its name."""
    image, names = photo.copy(), []
    for mask, name, colour in regions:
        if mask.any():
            image[mask] = (1 - tint) * image[mask] + tint * np.array(colour)
            cv2.drawContours(image, cv2.findContours(mask.astype(np.uint8), cv2.RETR_EXTERNAL, 1)[0], -1, colour, 1)
            y, x = np.median(np.argwhere(mask), axis=0).astype(int).tolist()
            names.append((name, (x - 3 * len(name), y), colour))
    for name, at, colour in names:
        if name:
            write(image, name, at, colour, 0.4, 0)
    return image


def draw_labels(photo: Array, labels: Array) -> Array:
    return draw_regions(photo, ((labels == n, str(n), colour_of(n)) for n in range(1, int(labels.max()) + 1)))


def silhouette(mesh: Mesh, T_camera_object: Array, camera: Intrinsics) -> Array:
    return np.isfinite(render([(mesh, T_camera_object)], camera)[1])


def draw_detections(view: View, found: Sequence[Detection], refused: Sequence[Detection] = ()) -> Array:
    """Each one's outline, name and score. Refused guesses are grey, with a question mark."""
    T, camera = invert(view.T_world_camera), view.frame.intrinsics
    named = [(one, f"{one.name}? {one.score:.2f}", (170, 170, 170)) for one in refused]
    named += [(one, f"{one.name} {one.score:.2f}", colour_of(number)) for number, one in enumerate(found, 1)]
    masks = ((silhouette(one.model.mesh, T @ one.T_world_object, camera), name, colour) for one, name, colour in named)
    return draw_regions(view.frame.color, masks, 0.15)
