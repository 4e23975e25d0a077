"""The scene as a whole: views, their registration, planes, the octree, and what has changed."""
