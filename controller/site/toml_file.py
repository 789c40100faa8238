"""Reads a TOML file into a strict model, with errors that name the file, the key and the cause."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from controller.errors import InputError
from controller.site.spelling import suggestion

MAX_BYTES = 1_000_000
MAX_DEPTH = 16
MAX_PROBLEMS = 8

_SLIPS = {
    "[\u00a0\u200b\u202f\u3000\ufeff]": "retype its spaces, as one of them is not a plain space",
    "[“”„‘’]": "use straight quotes",
    r'".*\\': "write a path with forward slashes, or in single quotes",
    r"= *-?\d+,\d": "write numbers with a decimal point and no commas",
    r"= *-?[\d.]+ *[^\W\d]|= *-?[\d.]+ *%": "write the number without its unit",
    r"= *(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"= *(?!true|false)[^\W\d]": "put text in quotes",
}

Model = TypeVar("Model", bound=BaseModel)


def read_text(path: Path) -> str:
    """A small file of settings, as any editor saves it."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path}: larger than {MAX_BYTES:,} bytes; check that this is the right file")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")
    if not text.strip():
        raise InputError(f"{path}: the file is empty; check that it was saved")
    return text


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return parse_toml(text)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_hint(text, str(error))}") from None


def _hint(text: str, error: str) -> str:
    """The line at fault, and the usual slips of word processors, Windows paths and decimal commas."""
    found = re.search(r"at line (\d+)", error)
    if found is None:
        return ""
    line = text.split("\n")[int(found[1]) - 1].strip(" \t")
    ways = (f"; {way}" for pattern, way in _SLIPS.items() if re.search(pattern, line))
    return f": {_masked(line)[:80]!r}{next(ways, '')}"


def _masked(text: str) -> str:
    """A URL may hold a password."""
    return re.sub(r"://.*", "://…", text)


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError for bad syntax and for nesting past the limit."""
    too_deep = ValueError(f"nested more than {MAX_DEPTH} levels deep")
    # The parser's time grows with the square of a dotted key's length.
    if any(line.partition("#")[0].partition("=")[0].count(".") > 1000 for line in text.split("\n")):
        raise too_deep
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [tables]
    for _ in range(MAX_DEPTH):
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    if level:
        raise too_deep
    return tables


def validated(model: type[Model], tables: dict[str, Any], place: str, folder: Path | None = None) -> Model:
    """`folder` is where relative paths start."""
    try:
        return model.model_validate(tables, context={"folder": folder})
    except ValidationError as error:
        # A misspelt key is also a missing one; the spelling hint is the more useful line.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        lines = [f"{place}: {_explain(model, problem)}" for problem in problems[:MAX_PROBLEMS]]
        raise InputError("\n".join(lines)) from None


def _explain(model: type[BaseModel], problem: ErrorDetails) -> str:
    path, given = problem["loc"], _masked(repr(problem["input"]))
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    match problem["type"]:
        case "extra_forbidden":
            cause = f"unknown key{suggestion(str(path[-1]), _keys_at(model, path[:-1]))}"
        case "missing":
            cause = "missing; add this key"
        case "value_error":
            cause = problem["msg"].removeprefix("Value error, ")
        case "model_type" | "dict_type":
            cause = f"must be a table, not {given:.60}"
        case _:
            cause = f"{re.sub(r'^[A-Z][a-z]+ should', 'must', problem['msg'])}, not {given:.60}"
            cause += _way_out(problem)
    return f"{key}: {cause}" if key else cause


def _way_out(problem: ErrorDetails) -> str:
    value = problem["input"]
    if problem["type"] == "string_type" and not isinstance(value, dict | list):
        return "; put it in double quotes"
    if problem["type"] == "float_type" and isinstance(value, str):
        return "; write it with a decimal point, and no quotes, commas or unit"
    if problem["type"] == "list_type":
        return "; write a list in square brackets"
    limits = problem.get("ctx", {})
    if (
        limits.get("le", limits.get("lt")) == 1
        and 2 <= value <= 100
        and not str(problem["loc"][-1]).endswith("_hz")
    ):
        return f"; if that is per cent, write {value / 100:g}"
    return ""


def _keys_at(model: type[BaseModel], path: tuple[int | str, ...]) -> list[str]:
    for part in path:
        # Parts that are not fields are list positions or the user's own table names.
        if (field := model.model_fields.get(str(part))) is not None:
            model = next(models_in(field.annotation), model)
    return list(model.model_fields)


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)
