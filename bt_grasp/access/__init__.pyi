from .placing import free_placements as free_placements
from .ranking import rank_approaches as rank_approaches
from .visibility import corridors as corridors
from .visibility import gripper_visibility as gripper_visibility
from .visibility import object_visibility as object_visibility
