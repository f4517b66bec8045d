"""Writes constants' values where their names stood, and drops what is then unused.

On a board each name costs heap for its text and its place in a module, and a look-up at each use.
"""

import ast
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from beatwire.board.bytecode.edits import Edit, edited
from beatwire.firmware_sources import PACKAGE

_SPEC = f"{PACKAGE}.spec"
# Importing from these has no other effect.
_DROPPABLE = (_SPEC, "micropython")


def fold_constants(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Modules by name. Folded are the specs' constants, and each module's own private ones."""
    specs = {
        name: _constants(ast.parse(source), {}, is_spec=True)
        for name, source in sources.items()
        if name.startswith(_SPEC)
    }
    folded, known = {}, {}
    for name, source in sources.items():
        tree = ast.parse(source)
        known[name] = _constants(tree, _imported(tree, specs), name in specs)
        folded[name] = edited(source, _values_for_names(tree, known[name]))
    # Twice, since an import is unused only once the definitions that named it have gone.
    for _ in range(2):
        trees = {name: ast.parse(source) for name, source in folded.items()}
        shared = {word for tree in trees.values() for word in _taken_from_modules(tree)}
        for name, tree in trees.items():
            folded[name] = edited(folded[name], _unused(tree, known[name], shared))
    return folded


def _imported(tree: ast.Module, specs: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """The specs' values, by what the module calls them: `NAME` or `alias.NAME`."""
    values = {}
    for node in (node for node in tree.body if isinstance(node, ast.ImportFrom)):
        for alias in node.names:
            own = alias.asname or alias.name
            if alias.name in specs.get(f"{node.module}", ()):
                values[own] = specs[f"{node.module}"][alias.name]
            for name, value in specs.get(f"{node.module}.{alias.name}", {}).items():
                values[f"{own}.{name}"] = value
    return values


def _constants(tree: ast.Module, imported: dict[str, Any], is_spec: bool) -> dict[str, Any]:
    bound = Counter(
        node.arg if isinstance(node, ast.arg) else node.id
        for node in ast.walk(tree)
        if isinstance(node, ast.arg)
        or (isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load))
    )
    values = {name: value for name, value in imported.items() if not bound[name.split(".")[0]]}
    for node in tree.body:
        name = _defined_by(node)
        is_own = is_spec or name.startswith("_") or name == "TYPE_CHECKING"
        if isinstance(node, ast.Assign) and is_own and name.isupper() and bound[name] == 1:
            value = _value(node.value, values)
            if value is not None:
                values[name] = value
    return values


def _value(node: ast.expr, known: Mapping[str, Any]) -> Any:
    """Of a literal that cannot change, or of whole-number arithmetic. Floats are the board's."""
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "const":
        node = node.args[0]
    source = ast.unparse(node).encode()
    text = edited(source, _values_for_names(ast.parse(source), known)).decode()
    try:
        value = ast.literal_eval(text)
        hash(value)
        return value
    except (ValueError, TypeError):
        parts = list(ast.walk(ast.parse(text, mode="eval").body))
    is_whole = all(
        isinstance(part, ast.BinOp | ast.UnaryOp | ast.operator | ast.unaryop)
        or (isinstance(part, ast.Constant) and isinstance(part.value, int))
        for part in parts
    )
    value = eval(text) if is_whole and not any(isinstance(p, ast.Div) for p in parts) else None
    return value if isinstance(value, int) else None


def _values_for_names(tree: ast.AST, known: Mapping[str, Any]) -> Iterator[Edit]:
    for node in _nodes_of(tree):
        match node:
            case ast.Name(id=name, ctx=ast.Load()):
                pass
            case ast.Attribute(value=ast.Name(id=module), ctx=ast.Load()):
                name = f"{module}.{node.attr}"
            case _:
                continue
        if name in known:
            yield node, f"({ast.unparse(ast.Constant(known[name]))})"


def _taken_from_modules(tree: ast.Module) -> Iterator[str]:
    used = _used(tree)
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.ImportFrom):
            is_at_top = node in tree.body
            yield from (a.name for a in node.names if (a.asname or a.name) in used or not is_at_top)


def _unused(tree: ast.Module, known: Mapping[str, Any], shared: set[str]) -> Iterator[Edit]:
    used = _used(tree)
    for node in tree.body:
        if (name := _defined_by(node)) in known and name not in used | shared:
            yield node, ""
        elif isinstance(node, ast.ImportFrom) and f"{node.module}".startswith(_DROPPABLE):
            node.names = [alias for alias in node.names if (alias.asname or alias.name) in used]
            yield node, ast.unparse(node) if node.names else ""
        elif isinstance(node, ast.If) and ast.unparse(node.test) == "False" and not node.orelse:
            yield node, ""


def _used(tree: ast.Module) -> set[str]:
    return {n.id for n in ast.walk(tree) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load)}


def _defined_by(node: ast.stmt) -> str:
    match node:
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return ""


def _nodes_of(tree: ast.AST) -> Iterable[ast.AST]:
    """Like `ast.walk`, but not into f-strings, whose parts Python 3.11 gives wrong positions."""
    yield tree
    if not isinstance(tree, ast.JoinedStr):
        for child in ast.iter_child_nodes(tree):
            yield from _nodes_of(child)
