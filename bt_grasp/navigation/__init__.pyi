from .harmonic import plan_route as plan_route
from .localisation import localise as localise
from .localisation import with_scan as with_scan
from .people import find_person as find_person
from .people import person_box as person_box
from .stances import stances as stances
from .steering import is_blocked as is_blocked
from .steering import steer as steer
