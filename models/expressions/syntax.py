"""Text to syntax tree. Python's parser reads the text; only whitelisted nodes get through."""

from __future__ import annotations

import ast
import re
import unicodedata
import warnings
from collections.abc import Collection, Sequence

from epiarena.models.errors import InputError, unknown

MOST_CHARACTERS = 4000
MOST_DEPTH = 100

_ALLOWED = (
    *(ast.Name, ast.Constant, ast.Call, ast.keyword, ast.Subscript, ast.Tuple, ast.Load),
    *(ast.BinOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.Mod, ast.MatMult),
    *(ast.UnaryOp, ast.USub, ast.UAdd, ast.Not, ast.BoolOp, ast.And, ast.Or, ast.IfExp),
    *(ast.Compare, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq, ast.In, ast.NotIn),
)

# What modellers write that Python would refuse or misread: 2020-11-16 is no subtraction,
# [80+] and [06000] are labels, ^ is a power, and lambda is a name.
_RESPELT = re.compile(
    r"""(?P<quoted>'[^']*'|"[^"]*")
      | (?P<date>(?<![\w.])\d{4}-\d\d-\d\d(?![\w.]))
      | (?<![\w.])(?P<other_date>(?:19|20)\d\d[-/]\d\d?[-/]\d\d?
                               | [0-3]?\d[-/][0-3]?\d[-/](?:19|20)\d\d)(?![\w.])
      | (?<=[\w)])\[(?P<labels>[^\[\]]*)\]
      | (?P<caret>\^)
      | \b(?P<lambda>lambda)\b""",
    re.VERBOSE,
)
_LAMBDA = "_epiarena_lambda"


def parse(text: str) -> ast.expr:
    """The tree of `text`. A subscript holds the text between its brackets as one string."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"the expression is over {MOST_CHARACTERS} characters; name its parts")
    if "#" in text:
        raise InputError(f"cannot read '{text}': an expression cannot hold a comment")
    respelt = _RESPELT.sub(_respell, " ".join(text.split()))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            tree = ast.parse(respelt, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        cause = getattr(error, "msg", "it is too involved") if text.strip() else "it is empty"
        raise InputError(f"cannot read '{text}': {cause}") from None
    _vet(tree, text, depth=0)
    # Python turns look-alikes into one letter, so that a keyboard's micro sign would name nothing.
    written = {unicodedata.normalize("NFKC", word): word for word in re.findall(r"\w+", text)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = "lambda" if node.id == _LAMBDA else written.get(node.id, node.id)
    return tree


def require_name(name: str) -> None:
    """Refuse what an expression could not refer to."""
    if not name.isidentifier():
        raise InputError("a name is letters, digits and underscores, and starts with a letter")


def called_name(tree: ast.expr) -> str | None:
    """The function that `tree` calls, if it is a call."""
    if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name):
        return tree.func.id
    return None


def named_arguments(
    call: ast.expr, names: Sequence[str], optional: Collection[str] = ()
) -> dict[str, ast.expr]:
    """A call's arguments by name, however they were given."""
    assert isinstance(call, ast.Call)
    signature = f"{called_name(call)}({', '.join(names)})"
    if len(call.args) > len(names):
        raise InputError(f"too many arguments for {signature}")
    given = dict(zip(names, call.args, strict=False))
    for keyword in call.keywords:
        if keyword.arg not in names:
            raise InputError(f"{signature}: {unknown('argument', str(keyword.arg), names)}")
        if keyword.arg in given:
            raise InputError(f"{signature} is given '{keyword.arg}' twice")
        given[str(keyword.arg)] = keyword.value
    for name in names:
        if name not in given and name not in optional:
            raise InputError(f"{signature} is missing '{name}'")
    return given


def _respell(match: re.Match[str]) -> str:
    match match.lastgroup:
        case "date":
            return repr(match["date"])
        case "other_date":
            advice = "write a date as 2020-03-16, or put spaces in arithmetic"
            raise InputError(f"{match[0]} could be a date or arithmetic; {advice}")
        case "labels":
            return f"[{match['labels']!r}]"
        case "caret":
            return "**"
        case "lambda":
            return _LAMBDA
    return match[0]


def _vet(node: ast.AST, text: str, depth: int) -> None:
    if depth > MOST_DEPTH:
        raise InputError(f"the expression is nested over {MOST_DEPTH} deep; name its parts")
    odd_constant = isinstance(node, ast.Constant) and type(node.value) not in (int, float, str)
    odd_call = isinstance(node, ast.Call) and not isinstance(node.func, ast.Name)
    if odd_constant or odd_call or not isinstance(node, _ALLOWED):
        what = ast.unparse(node) or type(node).__name__
        raise InputError(f"cannot read '{text}': '{what}' is not allowed in an expression")
    if isinstance(node, ast.Constant) and isinstance(node.value, int) and node.value >> 1023:
        raise InputError(f"cannot read '{text:.60}...': it holds a number that is too large")
    for child in ast.iter_child_nodes(node):
        _vet(child, text, depth + 1)
