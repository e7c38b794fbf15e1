"""Finds functions, calls and variables of Rust source by name, and wraps them in a runtime switch."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import tree_sitter_rust
from tree_sitter import Language, Node, Parser


class NotFound(Exception):
    """A name matches nothing, or more than one thing."""


def descendants(node: Node | None) -> Iterator[Node]:
    if node is not None:
        yield node
        for child in node.children:
            yield from descendants(child)


def text(node: Node | None) -> str:
    return node.text.decode() if node and node.text else ""


def mentions(node: Node | None, word: str) -> bool:
    return any(part.child_count == 0 and text(part) == word for part in descendants(node))


def last_name(node: Node | None) -> str:
    """`c` of `a.b.c`, of `a::b::c` and of `c<T>`."""
    for field in ("field", "name", "function", "type"):
        if node and (inner := node.child_by_field_name(field)):
            return last_name(inner)
    return text(node)


def only(found: list[Node], what: str) -> Node:
    if len(found) != 1:
        raise NotFound(f"it has {len(found)} {what}, not one")
    return found[0]


@dataclass(frozen=True)
class Function:
    file: Path
    # The folders, file, modules and type that contain it.
    scopes: tuple[str, ...]
    node: Node
    body: Node

    def call(self, name: str, naming: str | None) -> Node:
        calls = [node for node in descendants(self.body) if node.type == "call_expression"]
        calls = [call for call in calls if last_name(call.child_by_field_name("function")) == name]
        if naming is None:
            return only(calls, f"calls of `{name}`")
        calls = [call for call in calls if mentions(call.child_by_field_name("arguments"), naming)]
        return only(calls, f"calls of `{name}` that name `{naming}`")

    def first_use(self, variable: str) -> int:
        """The offset from which a parameter, or a variable of a `let` statement, has its value."""
        bindings = [node for node in descendants(self.node) if node.type in ("parameter", "let_declaration")]
        bindings = [node for node in bindings if mentions(node.child_by_field_name("pattern"), variable)]
        binding = only(bindings, f"variables `{variable}`")
        return self.body.start_byte + 1 if binding.type == "parameter" else binding.end_byte


class Source:
    """The functions outside tests in some files under `root`. Switches only add text, so they may nest."""

    def __init__(self, root: Path, files: Iterable[Path]) -> None:
        self.root = root
        self.functions: dict[str, list[Function]] = defaultdict(list)
        # At one offset, closing text comes first, then opening text, outermost first.
        self.additions: dict[Path, list[tuple[int, float, str]]] = defaultdict(list)
        parser = Parser(Language(tree_sitter_rust.language()))
        for file in files:
            self.index(file, file.with_suffix("").parts, parser.parse((root / file).read_bytes()).root_node)

    def index(self, file: Path, scopes: tuple[str, ...], parent: Node) -> None:
        for node in parent.children if "tests" not in scopes else []:
            if not (body := node.child_by_field_name("body")):
                continue
            if node.type == "function_item":
                self.functions[last_name(node)].append(Function(file, scopes, node, body))
            else:
                self.index(file, (*scopes, last_name(node)), body)

    def function(self, path: str) -> Function:
        *scopes, name = path.split("::")
        found = [function for function in self.functions[name] if set(scopes) <= set(function.scopes)]
        if len(found) != 1:
            candidates = "".join(f"\n  {'::'.join(function.scopes)}::{name}" for function in self.functions[name])
            raise NotFound(f"{len(found)} functions have that name, not one{candidates}")
        return found[0]

    def switch_result(self, function: Function, condition: str, instead: str) -> None:
        self.add_statement(function, function.body.start_byte + 1, f"if {condition} {{ return {instead}; }}")

    def switch_variable(self, function: Function, variable: str, condition: str, instead: str) -> None:
        shadow = f"let mut {variable} = if {condition} {{ {instead} }} else {{ {variable} }};"
        self.add_statement(function, function.first_use(variable), shadow)

    def switch_call(self, function: Function, call: Node, condition: str, instead: str) -> None:
        self.additions[function.file] += [
            (call.start_byte, -call.end_byte, f"(if {condition} {{ {instead} }} else {{ "),
            (call.end_byte, float("-inf"), " })"),
        ]

    def add_statement(self, function: Function, offset: int, statement: str) -> None:
        self.additions[function.file].append((offset, float("-inf"), statement))

    def write(self) -> None:
        for file, additions in self.additions.items():
            source = (self.root / file).read_bytes()
            for offset, _, addition in sorted(additions, reverse=True):
                source = source[:offset] + addition.encode() + source[offset:]
            (self.root / file).write_bytes(source)
