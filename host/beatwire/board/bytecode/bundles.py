"""Joins each module to the only one that imports it, since a module costs 300 bytes of heap.

Each part of a joined module starts at a multiple of 1,000 lines. So the last three digits of a
line in a traceback are those of the source, and the function's name says in which file.
"""

import ast
import builtins
from collections.abc import Iterator, Mapping

from beatwire.board.bytecode.edits import edited
from beatwire.firmware_sources import PACKAGE

_LINES_PER_PART = 1000


def join_modules(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    """Modules by name. One that is imported late, or by its name in a string, stays apart."""
    trees = {name: ast.parse(source) for name, source in sources.items()}
    loose = {word for tree in trees.values() for word in _loosely_named(tree)}
    imports = {name: {node.module for node in _imports(tree)} for name, tree in trees.items()}
    joinable = [
        name
        for name in sources
        if not any(name == word or name.endswith(f".{word}") for word in loose)
        # The application imports these by their topics.
        and not name.startswith(f"{PACKAGE}.spec")
        and not any(other.startswith(f"{name}.") for other in sources)
    ]
    bundles = {name: {name} for name in sources}
    while pair := next(_pairs(joinable, bundles, imports, trees), None):
        bundles[pair[1]] |= bundles.pop(pair[0])
    return {name: _joined(name, parts, sources, trees) for name, parts in bundles.items()}


def _pairs(
    joinable: list[str],
    bundles: Mapping[str, set[str]],
    imports: Mapping[str, set[str | None]],
    trees: Mapping[str, ast.Module],
) -> Iterator[tuple[str, str]]:
    """Each bundle that can join another, with that other."""
    for name in (name for name in joinable if name in bundles):
        users = [own for own, parts in bundles.items() if any(name in imports[p] for p in parts)]
        if len(users) == 1:
            parts = bundles[name] | bundles[users[0]]
            bound = {pair for part in parts for pair in _bindings(part, trees[part])}
            words = {word for word, _ in bound}
            if len(words) == len(bound) and words.isdisjoint(dir(builtins)):
                yield name, users[0]


def _joined(
    name: str, parts: set[str], sources: Mapping[str, bytes], trees: Mapping[str, ast.Module]
) -> bytes:
    texts: dict[str, bytes] = {}

    def add(part: str) -> None:
        inner = [node for node in _imports(trees[part]) if node.module in parts]
        for node in inner:
            if node.module not in texts:
                add(f"{node.module}")
        texts[part] = edited(sources[part], [(node, "") for node in inner])

    add(name)
    *earlier, own = texts.values()
    return b"".join(text + b"\n" * (-text.count(b"\n") % _LINES_PER_PART) for text in earlier) + own


def _imports(tree: ast.Module) -> list[ast.ImportFrom]:
    return [node for node in tree.body if isinstance(node, ast.ImportFrom)]


def _loosely_named(tree: ast.Module) -> Iterator[str]:
    """Whatever may name a module in any way but a plain `from module import name` at the top."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value if "." in node.value else f"{PACKAGE}.{node.value}"
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
            if node not in tree.body or any(alias.asname for alias in node.names):
                yield f"{node.module}"


def _bindings(name: str, tree: ast.AST) -> Iterator[tuple[str, str]]:
    """The module's global names, each with where it comes from."""
    for node in ast.iter_child_nodes(tree):
        match node:
            case ast.FunctionDef(name=word) | ast.ClassDef(name=word):
                yield word, f"{name}.{word}"
            case ast.Name(id=word, ctx=ast.Store()):
                yield word, f"{name}.{word}"
            case ast.ImportFrom():
                yield from ((a.asname or a.name, f"{node.module}.{a.name}") for a in node.names)
            case ast.Import():
                yield from ((a.asname or a.name, a.name) for a in node.names)
            case ast.comprehension():
                pass
            case _:
                yield from _bindings(name, node)
