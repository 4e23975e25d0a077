"""Real cameras. Each is a function `(CellFile) -> Source` in the entry point group `bt_grasp.cameras`."""
