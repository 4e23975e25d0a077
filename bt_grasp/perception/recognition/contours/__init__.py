"""Finding and tracking an object by its contour in one or two cameras (Müller, Frese and Röfer)."""
