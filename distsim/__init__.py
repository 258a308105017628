"""distsim: a simulator of synchronous distributed algorithms. What is not in `__all__` is private."""

from distsim.errors import InputError, RunError
from distsim.formats.input_file import InputFile
from distsim.formats.input_kind import InputKind
from distsim.limits import require_memory
from distsim.model.network import Network
from distsim.version import VERSION as __version__  # noqa: F401

__all__ = ["InputError", "InputFile", "InputKind", "Network", "RunError", "require_memory"]
