"""The doc comments of the structs and enums that serde reads, with the names that serde gives their members."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import tree_sitter_rust
from tree_sitter import Language, Node, Parser

PARSER = Parser(Language(tree_sitter_rust.language()))


@dataclass(frozen=True)
class Member:
    """A field or a variant."""

    doc: str
    type: str


@dataclass(frozen=True)
class Definition:
    name: str
    file: Path
    doc: str
    is_enum: bool
    has_defaults: bool
    members: dict[str, Member]
    # Other spellings of their names.
    aliases: list[str]


def text(node: Node | None) -> str:
    return node.text.decode() if node and node.text else ""


def annotated(parent: Node) -> Iterator[tuple[Node, str, str]]:
    """Each child, with the doc comment and the attributes above it."""
    doc: list[str] = []
    attributes = ""
    for node in parent.named_children:
        if node.type == "line_comment":
            doc += [text(node)[3:].strip()] if text(node).startswith("///") else []
        elif node.type == "attribute_item":
            attributes += text(node)
        else:
            # What follows the first paragraph is for programmers.
            yield node, " ".join(doc[: [*doc, ""].index("")]), attributes
            doc, attributes = [], ""


def serde_name(name: str, attributes: str, outer_attributes: str) -> str:
    if renamed := re.search(r'\brename = "(.*?)"', attributes):
        return renamed[1]
    if 'rename_all = "kebab-case"' in outer_attributes:
        return re.sub(r"(?<=.)(?=[A-Z])|_", "-", name).lower()
    return name.lower() if 'rename_all = "lowercase"' in outer_attributes else name


def definitions(files: Iterable[Path]) -> Iterator[Definition]:
    for file in files:
        for node, doc, attributes in annotated(PARSER.parse(file.read_bytes()).root_node):
            body = node.child_by_field_name("body")
            if node.type not in ("struct_item", "enum_item") or not body or "Deserialize" not in attributes:
                continue
            members = {
                serde_name(text(member.child_by_field_name("name")), own, attributes): Member(
                    member_doc, text(member.child_by_field_name("type"))
                )
                for member, member_doc, own in annotated(body)
                if not re.search(r"\b(skip|flatten)\b", own)
            }
            name, has_defaults = text(node.child_by_field_name("name")), "serde(default" in attributes
            aliases = re.findall(r'\balias = "(.*?)"', text(body))
            yield Definition(name, file, doc, node.type == "enum_item", has_defaults, members, aliases)
