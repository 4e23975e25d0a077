"""Things that the library lacks: segments, structure from motion, and models made on the spot."""
