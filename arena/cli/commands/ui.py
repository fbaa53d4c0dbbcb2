from __future__ import annotations

from typing import Annotated

from typer import Option

import epiarena


def command(
    port: Annotated[int, Option(min=1, max=65535, metavar="N", help="On 127.0.0.1.")] = 5000,
    browser: Annotated[bool, Option(help="Open a web browser.")] = True,
) -> None:
    """Browse past runs in MLflow, until Ctrl-C."""
    epiarena.ui(port, browser=browser)
