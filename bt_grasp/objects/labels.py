"""Printed labels for generated objects: a title, pictures, small print and a bar code, laid out by a seed."""

import colorsys

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bt_grasp.geometry.poses import Array

PIXELS_PER_METRE = 3000
"""Twice what a wrist camera resolves at its working distance."""
_SMALL_PRINT = (
    "fresh daily whole grain natural since best before serving keep cool recycle net weight energy protein fibre "
    "original recipe family pack quality harvest valley morning crisp light rich pure golden 250g 12% No.7 330ml"
)
_WORDS = _SMALL_PRINT.split()


def label(width_m: float, height_m: float, title: str, hue: float, rng: np.random.Generator) -> Array:
    """An RGB image of a printed panel of this size."""
    width, height = (max(int(side * PIXELS_PER_METRE), 16) for side in (width_m, height_m))

    def ink(spread: float, saturation: float, value: float) -> tuple[int, ...]:
        return tuple(int(255 * c) for c in colorsys.hsv_to_rgb((hue + rng.normal(0, spread)) % 1, saturation, value))

    def place() -> tuple[float, float]:
        return rng.uniform(0, width), rng.uniform(0, height)

    image = Image.new("RGB", (width, height), ink(0.01, 0.45, 0.92))
    draw = ImageDraw.Draw(image)
    patches = max(int(width_m * height_m / 0.0004), 2)
    for _ in range(patches):
        (x, y), radius = place(), rng.uniform(12, 42)
        colour = ink(0.12, rng.uniform(0.3, 0.95), rng.uniform(0.3, 1.0))
        if rng.random() < 0.5:
            draw.ellipse((x - radius, y - radius * 0.7, x + radius, y + radius * 0.7), colour, ink(0.1, 0.8, 0.25), 2)
        else:
            draw.regular_polygon((x, y, radius), int(rng.integers(3, 7)), int(rng.integers(360)), colour)
    for _ in range(2 * patches):
        font = ImageFont.load_default(int(rng.integers(15, 32)))
        draw.text(place(), str(rng.choice(_WORDS)), ink(0.1, 0.7, rng.uniform(0.05, 0.35)), font, "mm")
    if min(width, height) > 170:
        x, y = rng.uniform(0, width - 110), height - 60
        draw.rectangle((x, y, x + 104, y + 50), "white")
        for bar in np.flatnonzero(rng.random(32) < 0.5):
            draw.rectangle((x + 4 + 3 * bar, y + 4, x + 6 + 3 * bar, y + 46), "black")
    if title:
        font = ImageFont.load_default(int(min(1.4 * width / len(title), height / 3.5)))
        centre = (width / 2, height * rng.uniform(0.3, 0.45))
        draw.text(centre, title, "white", font, "mm", stroke_width=5, stroke_fill=ink(0.01, 0.9, 0.4))
    return np.asarray(image)
