"""Poses, cameras, meshes and solids. Metres and radians; `T_a_b` maps points in b to a."""
