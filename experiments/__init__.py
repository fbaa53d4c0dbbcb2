"""The built-in studies: a folder each, whose `__init__.py` lists its `STUDIES`."""

import pkgutil
from importlib import import_module

from epiarena import Study

STUDIES: tuple[Study, ...] = tuple(
    study
    for module in pkgutil.iter_modules(__path__, f"{__name__}.")
    if module.ispkg
    for study in getattr(import_module(module.name), "STUDIES", ())
)
