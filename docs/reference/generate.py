"""Writes the reference pages beside it from the schemas, the command line and the API: `make reference`."""

import inspect
import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import typer

import rotorbench
from rotorbench.cli import app
from rotorbench.cli.schema import SCHEMAS

Schema = dict[str, Any]
Rows = dict[str, str]
_GENERATED = "<!-- Generated: make reference -->"
_KEYS = (
    "Keys in **bold** are required in their table. `a.b` is the key `b` of the table `a`; `a[]` is a list."
)
_COMMANDS = (
    "Options in **bold** are required. Exit status: 0 passed; 1 ran to the end but did not pass; 2 bad "
    "input or usage; 3 tripped, aborted or hardware failure."
)


def _table(heading: str, rows: Rows) -> list[str]:
    """Names with one meaning share a row."""
    names = defaultdict(list)
    for name, meaning in rows.items():
        names[" ".join(meaning.split())].append(name)
    lines = [
        " | ".join(c.replace("|", "\\|") for c in (", ".join(each), text)) for text, each in names.items()
    ]
    return [f"{heading} | Meaning", "---|---", *lines, ""] if lines else []


def _by_owners(variants: dict[str, Rows], apart: int) -> dict[tuple[str, ...], Rows]:
    """Each row once, under the variants that have it; or under each, if there are at most `apart`."""
    owners: dict[tuple[str, str], list[str]] = defaultdict(list)
    for variant, rows in variants.items():
        for row in rows.items():
            owners[row].append(variant)
    groups: dict[tuple[str, ...], Rows] = defaultdict(dict)
    for (name, meaning), having in owners.items():
        for group in [(each,) for each in having] if len(having) <= apart else [tuple(having)]:
            groups[group][name] = meaning
    return groups


def _owners(having: Iterable[str], among: Iterable[str]) -> str:
    """Commands of one group, such as `analyze`, go by its name."""
    having, among = list(having), list(among)
    lacking = [name for name in among if name not in having]
    if len(lacking) < len(having):
        return f"All but {_listed(lacking)}" if lacking else "All"
    partly = {name.split()[0] for name in lacking}
    return _listed(dict.fromkeys(name if name.split()[0] in partly else name.split()[0] for name in having))


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _parts(field: Schema) -> Iterator[Schema]:
    yield field
    inner = [field.get("items"), field.get("additionalProperties"), *field.get("anyOf", ())]
    yield from (part for each in inner if isinstance(each, dict) for part in _parts(each))


def _tables_in(field: Schema) -> list[str]:
    return [part["$ref"].rpartition("/")[2] for part in _parts(field) if "$ref" in part]


def _meaning(field: Schema) -> str:
    text = field.get("description", "")
    if choices := [str(choice) for part in _parts(field) for choice in part.get("enum", ())]:
        text += f" {_listed(choices)}."
    default = field.get("default")
    if default and not isinstance(default, dict):
        text += f" Default `{json.dumps(default).removesuffix('.0')}`."
    return text


class _FileKeys:
    """The keys of one kind of file. What several tables have in common is spelt out at the first."""

    def __init__(self, name: str) -> None:
        source = resolve_name(SCHEMAS[name])
        self._root: Schema = getattr(source, "model_json_schema", source)()
        self._first: dict[str, str] = {}
        self._spelt_out: dict[tuple[str, str], str] = {}

    def lines(self) -> list[str]:
        fields = self._root["properties"]
        plain = {key: field for key, field in fields.items() if not _tables_in(field)}
        lines = _table("Key", self._rows(self._root | {"properties": plain}, ""))
        for key, field in fields.items():
            if names := _tables_in(field):
                many = any(part.get("type") == "array" for part in _parts(field))
                lines += [f"## `[[{key}]]`" if many else f"## `[{key}]`", "", field["description"], ""]
                self._first[names[0]] = key
                self._spelt_out.clear()
                lines += self._variants(names)
        return lines

    def _variants(self, names: list[str]) -> list[str]:
        variants = {name: self._rows(self._root["$defs"][name], "") for name in names}
        if len(names) == 1:
            return _table("Key", variants[names[0]])
        lines = [f"One of {_listed(names)}.", ""]
        for having, rows in sorted(_by_owners(variants, 2).items(), key=lambda group: -len(group[0])):
            lines += _table(_owners(having, names), rows)
        return lines

    def _rows(self, table: Schema, prefix: str) -> Rows:
        rows, repeated = {}, defaultdict(list)
        for key, field in table["properties"].items():
            name, meaning = f"`{prefix}{key}`", _meaning(field)
            name = f"**{name}**" if key in table.get("required", ()) else name
            inner = _tables_in(field)
            first = self._spelt_out.setdefault((key, meaning), prefix) if prefix and not inner else prefix
            if first != prefix:
                repeated[first.rstrip(".")].append(name)
                continue
            rows[name] = meaning
            if inner:
                listed = any(part.get("type") == "array" for part in _parts(field))
                named = any("additionalProperties" in part for part in _parts(field))
                path = f"{prefix}{key}{'[]' if listed else '.NAME' if named else ''}"
                if self._first.setdefault(inner[0], path) == path:
                    rows |= self._rows(self._root["$defs"][inner[0]], f"{path}.")
                else:
                    rows[next(reversed(rows))] += f" As `{self._first[inner[0]]}`."
        for first, names in repeated.items():
            rows[", ".join(names)] = f"As in `{first}`."
        return rows


def _commands(command: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    if not hasattr(command, "list_commands"):
        yield name, command
        return
    for each in command.list_commands(None):
        yield from _commands(command.get_command(None, each), f"{name} {each}".strip())


def _options(command: Any) -> Rows:
    rows = {}
    for option in (each for each in command.params if each.param_type_name == "option"):
        value = re.sub(r"<.*>", "", option.metavar or "")
        usage = f"`{'/'.join([*option.opts, *option.secondary_opts])} {value}".strip() + "`"
        default = f" Default `{option.default}`." if option.default else ""
        rows[f"**{usage}**" if option.required else usage] = (option.help or "") + default
    return rows


def _commands_page() -> list[str]:
    commands = dict(_commands(typer.main.get_command(app)))
    groups = _by_owners({name: _options(each) for name, each in commands.items()}, 1)
    lines = ["# Commands", "", _COMMANDS, "See also the [shared options](#shared-options).", ""]
    for name, command in commands.items():
        arguments = [each.metavar for each in command.params if each.param_type_name == "argument"]
        lines += [f"## `{' '.join([name, *arguments])}`", "", " ".join(command.help.split()), ""]
        lines += _table("Option", groups.pop((name,), {}))
    lines += ["## Shared options", ""]
    for having, rows in groups.items():
        lines += _table(_owners(having, commands), rows)
    return lines


def _arguments(thing: Any) -> str:
    """Of a function, those that it needs."""
    if not inspect.isfunction(thing):
        return ""
    every = inspect.signature(thing).parameters.values()
    needed = [each.name for each in every if each.default is each.empty and each.kind != each.VAR_KEYWORD]
    return f"({', '.join(needed + ['...'] * (len(needed) < len(every)))})"


def _api_page() -> list[str]:
    docs = {name: inspect.getdoc(getattr(rotorbench, name)) or "" for name in rotorbench.__all__}
    rows = {
        f"`{name}{_arguments(getattr(rotorbench, name))}`": text.split("\n\n")[0]
        for name, text in docs.items()
    }
    intro = "The names in `rotorbench`. `help()` on each gives its arguments, results and errors."
    return ["# API reference", "", intro, "", *_table("Name", rows)]


def pages() -> dict[str, str]:
    """The text of each page, by its file's name."""
    kinds = {"bench": "bench", "plan": "plan", "job": "balancing job"}
    lines = {
        name: [f"# Keys of a {kind} file", "", _KEYS, "", *_FileKeys(name).lines()]
        for name, kind in kinds.items()
    }
    lines |= {"commands": _commands_page(), "api": _api_page()}
    return {f"{name}.md": "\n".join([_GENERATED, "", *each]) for name, each in lines.items()}


if __name__ == "__main__":
    for file_name, text in pages().items():
        Path(__file__).with_name(file_name).write_text(text, encoding="utf-8")
