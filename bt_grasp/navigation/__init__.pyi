from .harmonic import plan_route as plan_route
from .localisation import localise as localise
from .localisation import with_scan as with_scan
from .stances import stances as stances
from .steering import is_blocked as is_blocked
from .steering import steer as steer
