"""Photometric stereo: surface normals from images under several lights (Ikeuchi et al. 1986).

Brightness is (height, width, lights). Normals are in the camera's axes, so they have a negative z; NaN where unknown.
"""
