"""Behaviour trees: files, nodes, checking and running. Knows nothing of grasping."""
