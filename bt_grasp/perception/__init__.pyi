from .octree import build_octree as build_octree
from .planes import extract_planes as extract_planes
from .recognition import recognize as recognize
from .registration import register as register
from .viewpoints import locality_viewpoints as locality_viewpoints
from .viewpoints import overview as overview
from .viewpoints import search_viewpoints as search_viewpoints
from .views import make_view as make_view
