"""A robot's description as its maker ships it: URDF or xacro, with its meshes."""
