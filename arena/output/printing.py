"""Numbers and JSON as text."""

from __future__ import annotations

import json
import math
from typing import Any


def strict_json(value: Any) -> str:
    """JSON that any parser takes: a number that is not finite becomes null."""
    from epiarena.methods.runtime.files import plain_json

    return json.dumps(json.loads(plain_json(value), parse_constant=lambda _: None), indent=2)


def with_error(value: float, error: float) -> str:
    """Both to the second significant digit of the error."""
    if not 0 < error < math.inf:
        return f"{value:.6g}"
    places = 1 - math.floor(math.log10(error))
    if not -6 <= places <= 8:
        return f"{value:.4g} ± {error:.2g}"
    return f"{value:.{max(places, 0)}f} ± {error:.{max(places, 0)}f}"
