from __future__ import annotations

from epiarena.cli import options
from epiarena.output.printing import print_json


def command(
    seed: options.Seed = 0, workers: options.Workers = None, json: options.Json = False
) -> None:
    """The built-in experiments, the studies and the methods."""
    from epiarena.studies.catalogue import catalogue

    sections = catalogue()
    if json:
        print_json(dict(sections))
        return
    width = max(len(name) for section in sections.values() for name in section)
    for title, section in sections.items():
        print(f"{title.capitalize()}:")
        for name, summary in section.items():
            print(f"  {name:{width}}  {summary}")
