"""Gives private fields and parameters the same few names, since a board keeps each name's text.

Modules and functions keep theirs, so a traceback leads to the same place.
"""

import ast
from collections.abc import Iterator, Mapping
from itertools import cycle, islice

from beatwire.board.bytecode.edits import Edit, edited

# Every image holds these in flash, so they cost no heap. MicroPython caches where it last found a
# name, so a handful shared by all classes would be slow.
_BUILT_IN_NAMES = """
    EACCES EADDRINUSE EAGAIN EALREADY EBADF ECONNRESET EEXIST EINPROGRESS EINVAL EIO EISDIR
    ENOBUFS ENODEV ENOENT ENOMEM ENOTCONN EOFError EPERM ETIMEDOUT Ellipsis IndexError
    LookupError NameError SyntaxError SystemExit TypeError acosh asin asinh atan atan2 atanh
    callable center chr classmethod compile complex copysign cosh delattr dir discard e erf erfc
    eval exec exit expm1 fabs factorial fmod format frexp fromkeys frozenset gamma globals hash
    help hex id inf isalpha isclose isdigit isdisjoint isfinite isinf isinstance islower isnan
    isspace issubclass issubset issuperset isupper iter keys ldexp lgamma log10 log2 lower
    lstrip map modf oct ord partition popitem pow property radians rindex
""".split()  # noqa: SIM905


def shorten_names(sources: Mapping[str, bytes]) -> dict[str, bytes]:
    trees = {name: ast.parse(source) for name, source in sources.items()}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    kept = {word for node in nodes for word in _fixed(node)}
    # Fields are renamed class by class, which would part those that a class shares with its base.
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    related = {word for own in classes for base in own.bases for word in (own.name, *_words(base))}
    used = kept | {word for tree in trees.values() for word in _words(tree)}
    spare = [word for word in _BUILT_IN_NAMES if word not in used]
    fresh, shortened = cycle(spare), {}
    for name, tree in trees.items():
        edits: list[Edit] = []
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and node.name not in related:
                edits += _fields(node, kept, islice(fresh, len(spare)))
            for function in node.body if isinstance(node, ast.ClassDef) else [node]:
                if isinstance(function, ast.FunctionDef):
                    edits += _parameters(function, kept)
        shortened[name] = edited(sources[name], edits)
    return shortened


def _fixed(node: ast.AST) -> Iterator[str | None]:
    """Names that more may rest on than a plain use within one class or function."""
    match node:
        case ast.Attribute(attr=name) if name.startswith("_") and not _is_field(node):
            yield name
        case ast.Constant(value=str(name)):
            yield name
        case ast.keyword():
            yield node.arg
        case ast.FunctionDef() | ast.ExceptHandler():
            yield node.name
        case ast.alias():
            yield node.asname or node.name
        case ast.Global() | ast.Nonlocal():
            yield from node.names
        case ast.JoinedStr():
            yield from _words(node)
        case ast.ClassDef():
            for part in node.body:
                yield from () if isinstance(part, ast.FunctionDef) else _words(part)


def _fields(owner: ast.ClassDef, kept: set[str | None], fresh: Iterator[str]) -> Iterator[Edit]:
    short: dict[str, str] = {}
    for node in ast.walk(owner):
        if isinstance(node, ast.Attribute) and _is_field(node) and node.attr not in kept:
            if node.attr not in short:
                short[node.attr] = next(fresh, node.attr)
            yield node, f"self.{short[node.attr]}"


def _parameters(function: ast.FunctionDef, kept: set[str | None]) -> Iterator[Edit]:
    own = [part for part in function.args.args if part.arg not in kept and part.arg != "self"]
    short = {part.arg: f"_{number}" for number, part in enumerate(own)}
    for node in (*own, *(inner for statement in function.body for inner in ast.walk(statement))):
        if isinstance(node, ast.arg) and node.arg in short:
            yield node, short[node.arg]
        elif isinstance(node, ast.Name) and node.id in short:
            yield node, short[node.id]


def _is_field(node: ast.Attribute) -> bool:
    is_private = node.attr.startswith("_") and not node.attr.startswith("__")
    return is_private and isinstance(node.value, ast.Name) and node.value.id == "self"


def _words(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Name | ast.Attribute):
            yield node.id if isinstance(node, ast.Name) else node.attr
