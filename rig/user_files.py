"""Reads the TOML files that users write, and says what is wrong with them by file, field and remedy."""

import codecs
import difflib
import locale
import logging
import re
import sys
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from rig.bench.field_notes import describe_fields
from rig.errors import InputError
from rig.units import number_for
from vibration.typed_numbers import thousands_doubt

FORMAT = 1
MAX_FILE_BYTES = 1_000_000
# Western text has few accents in a row, unlike Cyrillic or CJK; C3 and a high byte is a piece of UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|\xc3[\x80-\xbf]")
_UNQUOTED = re.compile(r"([\w.-]+) *= *(-?\d+(?:\.\d+)?(?:[,/]| +[^\s#])[^#\"]{0,40}?) *(?:#.*)?")
_SPEED_OR_RATE = re.compile(r"^[ \t]*(\w+_rpm|rate_hz) *= *[\[\"]*([\d.]+)", re.MULTILINE)
_log = logging.getLogger(__name__)
_probing = ContextVar("probing", default=False)
Location = tuple[int | str, ...]


class Undecided(Exception):
    """A rule needs a key whose value was wrong, and so has to wait until that is put right."""


class _Objections(ValueError):
    """Several problems of one table, one in each argument."""

    def __str__(self) -> str:
        return " Also: ".join(self.args)


class _Reached(Exception):
    """Carries the class whose keys a table was about to be held against, and the table."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest known one, or else the whole list."""
    by_lower = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if nearest:
        return f"did you mean '{by_lower[nearest[0]]}'?"
    return f"use one of: {', '.join(by_lower.values())}" if by_lower else "remove it"


@contextmanager
def in_field(name: str) -> Iterator[None]:
    """Put the name of the field in front of a ValueError's message."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def leaf_types(annotation: Any) -> list[Any]:
    if get_origin(annotation) in (None, Literal):
        return [annotation]
    return [leaf for argument in get_args(annotation) for leaf in leaf_types(argument)]


def _as_declared(key: str, value: Any, annotation: Any) -> Any:
    """A choice in its declared letter case, and a number that was typed as text, such as "1500 rpm".

    Refuses true/false for a number, which pydantic takes for 1/0.
    """
    if not isinstance(value, str | bool | list):
        return value
    leaves = leaf_types(annotation)
    numeric = (float in leaves or int in leaves) and str not in leaves
    if isinstance(value, list):
        return [_as_declared(key, item, annotation) for item in value] if numeric else value
    if numeric and isinstance(value, str) and re.match(r"\W*\d|\s*[\u00bc-\u00be]", value):
        try:
            return number_for(key, value)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    if isinstance(value, bool):
        if bool not in leaves and (float in leaves or int in leaves):
            raise ValueError(f"'{key}' needs a number, not {str(value).lower()}")
        return value
    choices = (choice for leaf in leaves if get_origin(leaf) is Literal for choice in get_args(leaf))
    return next((choice for choice in choices if str(choice).lower() == value.strip().lower()), value)


class FileModel(BaseModel):
    """A table in a user's file. Unknown keys are errors; `Literal` choices may be in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        describe_fields(cls)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        if _probing.get():
            raise _Reached(cls, table)
        declared, refused = cls.sort_keys(table)
        if refused:
            raise _Objections(*refused.values())
        return declared

    @classmethod
    def sort_keys(cls, table: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
        """The known keys with their values as declared, and what is wrong with each of the others."""
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        declared, refused = {}, {}
        for key, value in table.items():
            try:
                if key not in fields:
                    raise ValueError(f"unknown key '{key}'; {suggestion(key, fields)}")
                declared[key] = _as_declared(key, value, fields[key].annotation)
            except ValueError as error:
                refused[key] = str(error)
        return declared, refused

    @classmethod
    def variant_for(cls, table: Mapping[str, Any]) -> tuple[type["FileModel"], Mapping[str, Any]]:
        """The class that takes this table, such as that of a drive's model, and the table as it gets it.

        Raises ValidationError if the table names no known variant.
        """
        before = _probing.set(True)
        try:
            cls.model_validate(table)
        except _Reached as reached:
            return reached.args[0], reached.args[1]
        finally:
            _probing.reset(before)
        return cls, table

    if not TYPE_CHECKING:  # or a misspelt attribute would pass the type checker

        def __getattr__(self, name: str) -> Any:
            if name in type(self).model_fields:  # left out by `rig.bench.problems.salvage`
                raise Undecided(name)
            return super().__getattr__(name)

    def as_table(self) -> dict[str, Any]:
        """The table with the file's own keys, fit for JSON or TOML and for validating again."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True, serialize_as_any=True)


Model = TypeVar("Model", bound=BaseModel)


def rules(check: Callable[[Model], Iterable[str]]) -> Any:
    """Makes a validator of a method that yields a table's problems, each as "key: problem; remedy"."""

    def validate(table: Model) -> Model:
        found: list[str] = []
        try:
            with suppress(Undecided):
                found += check(table)
        except ValueError as error:
            found.append(str(error))
        if found:
            raise _Objections(*found)
        return table

    return model_validator(mode="after")(validate)


def _decode_code_page(raw: bytes, path: Path) -> str:
    """Keys and numbers are ASCII in every code page, so only names and notes depend on the choice."""
    encoding = locale.getencoding() if sys.platform == "win32" else "cp1252"
    if encoding == "cp1252" and (found := _NOT_WESTERN.search(raw)):
        line = raw.count(b"\n", 0, found.start()) + 1
        raise InputError(f"{path}: line {line} is not UTF-8 or Windows-1252 text. Save the file as UTF-8.")
    text = raw.decode(encoding)
    _log.warning(
        "Note: %s is not UTF-8, so it was read as %s. If names look wrong, save it as UTF-8.", path, encoding
    )
    return text


def _decode(raw: bytes, path: Path) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return _decode_code_page(raw, path)


def read_text(path: Path) -> str:
    """A small text file in UTF-8, UTF-16 or Windows-1252, with plain line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: over {MAX_FILE_BYTES:,} bytes. Check that this is the TOML file.")
    try:
        text = _decode(raw, path)
    except UnicodeDecodeError:
        raise InputError(f"{path}: not text in a known encoding. Save it as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def field_label(location: Iterable[int | str]) -> str:
    """("step", 1, "to_rpm") as "step 2: to_rpm": people count tables from 1."""
    path = ""
    for part in location:
        if isinstance(part, int):
            path += f" {part + 1}:"
        elif "[" not in part:  # pydantic's labels for the arms of a union
            path += (" " if path.endswith(":") else "." if path else "") + part
    return path.rstrip(":")


def _text(error: Mapping[str, Any]) -> str:
    if error["type"] == "missing":
        text = "is missing; add it"
    elif error["type"] in ("model_type", "dict_type"):
        text = f"must be a table, not {error['input']!r}"
    elif error["type"] in ("tuple_type", "list_type"):
        text = "must be a list; a list of tables has double brackets, [[like-this]]"
    elif error["type"] == "too_long":
        text = f"has {len(error['input'])} entries, and the limit is {error['ctx']['max_length']}; use fewer"
    elif error["type"] == "string_too_long":
        text = f"is longer than the limit of {error['ctx']['max_length']} characters; shorten it"
    elif error["type"] == "too_short":
        text = f"has {len(error['input'])} entries, and needs at least {error['ctx']['min_length']}"
    else:
        text = f"{error['msg'].replace('Input should', 'must')}, not {error['input']!r:.60}"
    return text


def texts_of(error: ValueError) -> tuple[str, ...]:
    """Each of the problems that a validator has raised."""
    return error.args if isinstance(error, _Objections) else (str(error),)


def explained(error: ValidationError) -> list[tuple[Location, str]]:
    """Where each problem is, and what to say of it."""
    found = error.errors()
    # A list whose only item is wrong is also reported as too short, which would mislead.
    inside = {each["loc"][:depth] for each in found for depth in range(len(each["loc"]))}
    return [
        (each["loc"], text)
        for each in found
        if each["type"] != "too_short" or each["loc"] not in inside
        for text in (texts_of(each["ctx"]["error"]) if each["type"] == "value_error" else [_text(each)])
    ]


def validate_table(
    model: type[Model], table: Mapping[str, Any], source: str, *, stored: bool = False
) -> Model:
    """`table` as a `model`, or an InputError with one line for each problem.

    A `stored` table comes from a run's record, and may name a driver that is not installed here.
    """
    try:
        return model.model_validate(table, context={"stored": stored})
    except ValidationError as error:
        lines = [": ".join(filter(None, (source, field_label(at), text))) for at, text in explained(error)]
    raise InputError("\n".join(dict.fromkeys(lines)))


def parse_toml(path: Path) -> dict[str, Any]:
    """The tables of a file, whatever they say. Raises InputError."""
    text = read_text(path)
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        at_line = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(at_line[1]) - 1].strip() if at_line else ""
        remedy = "Use straight quotes around text, plain spaces, a decimal point, and / in paths"
        if bare := _UNQUOTED.fullmatch(line):
            remedy = f'Use a plain number with a decimal point, or quotes: {bare[1]} = "{bare[2]}"'
        shown = f": {line!a:.80}" if line else ""
        raise InputError(f"{path}: not valid TOML: {error}{shown}. {remedy}.") from None
    for key, number in _SPEED_OR_RATE.findall(text):
        if doubt := thousands_doubt(key, number):
            _log.warning("Warning: %s: %s", path, doubt)
    return table


def format_problem(table: Mapping[str, Any]) -> str | None:
    if "format" not in table:
        return f"format: is missing; put `format = {FORMAT}` on the first line."
    if table["format"] != FORMAT:
        return (
            f"format: this version reads format {FORMAT}, not {table['format']!r}. "
            f"Write `format = {FORMAT}`, or upgrade rotorbench."
        )
    return None


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a file that must say `format = 1`."""
    table = parse_toml(path)
    if problem := format_problem(table):
        raise InputError(f"{path}: {problem}")
    return table


def load_toml(model: type[Model], path: Path) -> Model:
    """Read and check a user's file. Raises InputError."""
    return validate_table(model, read_toml(path), str(path))
