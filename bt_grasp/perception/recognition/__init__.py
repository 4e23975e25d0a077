"""Finding library objects by texture, shape, contour and needle map, with one refiner and one verifier."""
