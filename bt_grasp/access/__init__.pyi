from .clearing import ways_to_clear as ways_to_clear
from .hierarchy import directions_on_points as directions_on_points
from .placing import free_placements as free_placements
from .ranking import rank_approaches as rank_approaches
from .ranking import with_detours as with_detours
from .visibility import corridors as corridors
from .visibility import gripper_visibility as gripper_visibility
from .visibility import object_visibility as object_visibility
