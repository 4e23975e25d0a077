"""The object library: meshes with features, convex parts and access directions."""
