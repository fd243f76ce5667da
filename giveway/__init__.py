"""giveway: a microscopic traffic simulator in which drivers play games.

The names in `__init__.pyi` are the public interface. Everything else is private and may change.
"""

import os as _os
import warnings as _warnings

import lazy_loader as _lazy

# In a clone the subpackages sit beside this folder. Python started there finds this copy first.
if not _os.path.isdir(_os.path.join(__path__[0], "sim")):
    __path__.append(_os.path.dirname(__path__[0]))

from giveway._base.versions import VERSION as __version__  # noqa: F401

# Mesa imports tqdm, which in a notebook asks for ipywidgets although its text bars work without.
_warnings.filterwarnings("ignore", "IProgress not found", module="tqdm")

# Each name is imported on first use, so that `giveway --help` need not load numba or pandas.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
