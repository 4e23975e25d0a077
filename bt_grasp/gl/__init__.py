"""Off-screen OpenGL, with no display or GPU needed."""
