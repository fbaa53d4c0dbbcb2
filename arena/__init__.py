"""Write an epidemic model once, fit it with every method, and see which answer to trust.

The public names are listed in `__init__.pyi`. Each is imported on first use, which keeps the
command line quick to start.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
