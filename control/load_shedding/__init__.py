"""Opens an island's feeders by priority when nothing else has relieved its gensets."""

from .controller import LoadShedding

CONTROLLER = LoadShedding
