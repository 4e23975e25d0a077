from .body import body_filter as body_filter
from .body import gripper_pose as gripper_pose
from .manoeuvres import plan_delivery as plan_delivery
from .manoeuvres import plan_joints as plan_joints
from .manoeuvres import plan_pick as plan_pick
from .manoeuvres import plan_retreat as plan_retreat
from .manoeuvres import plan_view as plan_view
from .manoeuvres import within_reach as within_reach
