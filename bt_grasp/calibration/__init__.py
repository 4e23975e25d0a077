"""Calibration: the files that other tools save, and the camera's pose on the hand."""
