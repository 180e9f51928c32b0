"""Makes the docstring under a model's field its description.

pydantic's `use_attribute_docstrings` does the same, but searches and tokenises each class's source, which
took a fifth of a command's start.
"""

import ast
import inspect
import linecache
import re
import sys
from itertools import pairwise
from textwrap import dedent

from pydantic import BaseModel

_NOTE_UNDER_FIELD = re.compile(r'[^:\n]\n +"""')


def _source(model: type) -> str:
    """From the class line to the next line that is no further in; empty for a class that has no file."""
    text = "".join(linecache.getlines(getattr(sys.modules.get(model.__module__), "__file__", None) or ""))
    head = text.find(f"class {model.__name__}(")
    start = text.rfind("\n", 0, max(head, 0)) + 1
    if head < 0 or text[start:head].strip():
        return ""
    end = re.compile(rf"\n {{0,{head - start}}}[^\s)#]").search(text, head)
    return text[start : end.start() if end else None]


def describe_fields(model: type[BaseModel]) -> None:
    """Call it when the class has been made. A description given through `Field` stays."""
    source = _source(model)
    if not _NOTE_UNDER_FIELD.search(source):
        return
    try:
        declaration = ast.parse(dedent(source)).body[0]
    except SyntaxError:  # a text of several lines that starts at the margin
        return
    assert isinstance(declaration, ast.ClassDef)
    for pair in pairwise(declaration.body):
        match pair:
            case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(note))):
                field = model.model_fields.get(name)
                if field is not None and field.description is None:
                    field.description = inspect.cleandoc(note)
