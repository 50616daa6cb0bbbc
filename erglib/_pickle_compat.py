"""The modules and names that the pickles of earlier releases refer to."""

import sys

from erglib.augmentation import Run
from erglib.core.network import ParseWarningNote as Doubt

__all__ = ["Doubt", "Run"]

for _name in "erglib.core.checks", "erglib.intervention", "erglib.intervention.augmentation":
    sys.modules[_name] = sys.modules[__name__]
