"""Finding the text of a user's function or class, in a file or in a notebook's cell."""

import ast
import dis
import linecache
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any


class Unwritable(Exception):
    """A part of the user's code cannot be written down. The text says why."""


def _parsed(file: str) -> tuple[str, ast.Module]:
    linecache.checkcache(file)
    text = "".join(linecache.getlines(file))
    try:
        return text, ast.parse(text)
    except SyntaxError:
        return "", ast.parse("")


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


def _outline(code: CodeType) -> tuple[Any, ...]:
    """What an edit changes. The bytecode as a whole also depends on what else was compiled with it."""
    constants = [each for each in code.co_consts if not isinstance(each, CodeType)]
    operators = [each.arg for each in dis.get_instructions(code) if each.opname.endswith("_OP")]
    return code.co_name, code.co_firstlineno, code.co_names, code.co_varnames, constants, operators


def definition_of(function: FunctionType) -> tuple[str, ast.FunctionDef | ast.Lambda]:
    """The text of the function's file or cell, and its place in that. The text must be what Python ran."""
    code = function.__code__
    text, tree = _parsed(code.co_filename)
    if not text:
        raise Unwritable(
            f"Python has kept no source of {code.co_name}; define it in a file or a plain cell"
        )
    lines = {(line, column) for line, _, column, _ in code.co_positions()}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            first = _first_line(node)
            is_it = (node.name, first) == (code.co_name, code.co_firstlineno)
        elif isinstance(node, ast.Lambda):
            is_it = code.co_name == "<lambda>" and (node.body.lineno, node.body.col_offset) in lines
        else:
            continue
        if is_it and _is_current(code, tree):
            return text, node
    raise Unwritable(f"the file of {code.co_name} has changed since Python read it")


def _first_line(node: ast.FunctionDef | ast.ClassDef) -> int:
    return node.decorator_list[0].lineno if node.decorator_list else node.lineno


def _is_current(code: CodeType, tree: ast.Module) -> bool:
    if any(name.startswith("@py") for name in code.co_varnames):
        return True  # pytest has rewritten its assertions
    compiled = compile(tree, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
    loaded = list(map(_outline, _codes(code)))
    return any(list(map(_outline, _codes(each))) == loaded for each in _codes(compiled))


def class_source(kind: type) -> str:
    """Python notes no file for a notebook's class, so this is the latest cell that defines one like it."""
    home = getattr(sys.modules.get(kind.__module__), "__file__", None)
    methods = [each.__code__.co_filename for each in vars(kind).values() if isinstance(each, FunctionType)]
    cells = [
        file for file, entry in reversed(linecache.cache.items()) if len(entry) == 4 and entry[1] is None
    ]
    annotated = list(vars(kind).get("__annotations__", {}))
    homes = [home] if home else cells
    for file in [*methods, *homes]:
        text, tree = _parsed(file)
        for node in ast.walk(tree):
            if isinstance(node, ast.ClassDef) and node.name == kind.__name__:
                fields = [ast.unparse(each.target) for each in node.body if isinstance(each, ast.AnnAssign)]
                if not annotated or fields == annotated:
                    return block(text, node, _first_line(node))
    raise Unwritable(f"the source of the class {kind.__name__} was not found")


def block(text: str, node: ast.stmt, first: int) -> str:
    """A statement's lines from the line `first` on, moved to the left margin."""
    lines = text.split("\n")[first - 1 : node.end_lineno]
    if node.col_offset and has_long_text(node):
        return ast.unparse(node)
    return "\n".join(line.removeprefix(lines[0][: node.col_offset]) for line in lines)


def has_long_text(node: ast.AST) -> bool:
    """Whether moving its lines would change a value. Docstrings do not count."""
    docstrings = [each.value for each in ast.walk(node) if isinstance(each, ast.Expr)]
    texts = (each for each in ast.walk(node) if isinstance(each, ast.Constant) and each not in docstrings)
    return any(each.lineno != each.end_lineno for each in texts)
