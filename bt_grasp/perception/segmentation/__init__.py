"""Telling unknown things apart in three dimensions: patches, their convex joins, the support, what rests on what."""
