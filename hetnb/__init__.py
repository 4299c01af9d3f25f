"""Learn, diagnose and fix non-constant variance in regression.

The public names are those listed in ``__init__.pyi``. Each is imported on first use.
Sub-packages are internal and may change.
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
