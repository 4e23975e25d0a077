"""Cells and their drivers."""
