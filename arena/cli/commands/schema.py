from __future__ import annotations

import epiarena
from epiarena.cli.wrapping import Answer
from epiarena.output.printing import strict_json


def command() -> Answer:
    """Print the JSON Schema of experiment files."""
    schema = epiarena.schema()
    return Answer(schema, strict_json(schema))
