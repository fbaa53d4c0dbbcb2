from __future__ import annotations

import epiarena
from epiarena.cli.wrapping import Answer


def command() -> Answer:
    """The built-in experiments, the studies and the methods."""
    sections, lines = epiarena.catalogue(), []
    width = max(len(name) for section in sections.values() for name in section)
    for title, section in sections.items():
        lines.append(f"{title.capitalize()}:")
        lines += [f"  {name:{width}}  {summary}" for name, summary in section.items()]
    return Answer(sections, "\n".join(lines))
