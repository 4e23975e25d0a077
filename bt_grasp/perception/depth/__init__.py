"""Depth and normals from images: stereo matchers and photometric stereo."""
