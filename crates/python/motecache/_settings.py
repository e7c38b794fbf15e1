"""Python values as the text of `--set` and `--vary`."""

import numbers
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

_BARE = re.compile(r"[A-Za-z_/][\w/.-]*", re.ASCII)


def flattened(settings: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each dotted key with its value."""
    for name, value in settings.items():
        if not isinstance(name, str) or "=" in name:
            raise TypeError(f"{name!r} is not a key; keys look like 'topology.nodes'")
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def assignment(key: str, value: object) -> str:
    """What `--set` takes. `None` restores the default."""
    return f"{key}={'' if value is None else toml(key, value)}"


def axis(key: str, values: object) -> str:
    """What `--vary` takes. One string is a list or a range as the command line writes them."""
    if isinstance(values, str):
        return f"{key}={values}"
    if not isinstance(values, Iterable):
        raise TypeError(f"`{key}` is varied over a list of values, not over {values!r}")
    return f"{key}={','.join(label(key, value) for value in values)}"


def label(key: str, value: object) -> str:
    """Tables and plots show this text, so a word has no quotes unless it needs them."""
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    return text if isinstance(text, str) and _BARE.fullmatch(text) and parsed(text) == text else toml(key, value)


def parsed(text: str) -> Any:
    """The value that the command parses `text` as."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def toml(key: str, value: object) -> str:
    """`value`, which is that of `key`, in TOML."""
    if hasattr(value, "tolist"):  # numpy's numbers and arrays, and pandas' series
        value = value.tolist()
    match value:
        case bool():
            return "true" if value else "false"
        case numbers.Integral():
            return str(int(value))
        case numbers.Real():
            # Keys that count take 1e5 only as an integer, and all others take integers too.
            real = float(value)
            return str(int(real)) if real.is_integer() and abs(real) < 1e15 else repr(real)
        case str() | os.PathLike():
            # `--vary` looks for quotes, and does not understand escaped ones.
            escaped = re.sub(r'["\\\x00-\x1f\x7f]', lambda found: f"\\u{ord(found[0]):04x}", os.fsdecode(value))
            return f'"{escaped}"'
        case Mapping():
            return "{" + ", ".join(f"{toml(key, name)} = {toml(key, inner)}" for name, inner in value.items()) + "}"
        case list() | tuple() | range():
            return "[" + ", ".join(toml(key, inner) for inner in value) + "]"
    raise TypeError(f"`{key}` cannot be {value!r}; a setting is a number, bool, string or path, or a list or dict")
