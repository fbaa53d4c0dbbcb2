"""What every command has in common: its groups of options, `--json`, and printing its answer."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import is_dataclass
from inspect import Parameter, Signature, signature
from typing import Annotated, Any, NamedTuple, get_type_hints

from typer import Option

from epiarena.output.printing import strict_json

_Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
_Ignored = Annotated[int | None, Option(min=0, metavar="N", help="Has no effect here.")]


class Answer(NamedTuple):
    json: Mapping[str, Any]
    text: str


def for_typer(command: Callable[..., Answer | None]) -> Callable[..., None]:
    """The command with each group laid out as its options, and with those that all commands take.

    One that returns no `Answer` prints for itself.
    """
    own = _parameters(command)
    kinds: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    groups = {name: _parameters(kind) for name, kind in kinds.items()}
    flat = {name: parameter for name, parameter in own.items() if name not in groups}
    for members in groups.values():
        flat |= members
    for name in ("seed", "workers"):
        flat.setdefault(name, _option(name, _Ignored, None))
    if get_type_hints(command)["return"] is Answer:
        flat["json"] = _option("json", _Json, False)

    def run(**given: Any) -> None:
        for name, members in groups.items():
            given[name] = kinds[name](**{member: given[member] for member in members})
        # Standard output is kept for the answer, whatever a library prints on the way.
        with redirect_stdout(sys.stderr if "json" in flat else sys.stdout):
            answer = command(**{name: given[name] for name in own})
        if answer:
            print(strict_json(answer.json) if given["json"] else answer.text)

    vars(run)["__signature__"], run.__doc__ = Signature(list(flat.values())), command.__doc__
    return run


def _parameters(function: Callable[..., Any]) -> dict[str, Parameter]:
    hints = get_type_hints(function, include_extras=True)
    return {n: _option(n, hints[n], p.default) for n, p in signature(function).parameters.items()}


def _option(name: str, annotation: Any, default: Any) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
