"""Read a chain file: TOML, in whatever encoding and spelling of keys an editor left it."""

import codecs
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from pistoncore.errors import InputError
from pistoncore.model.macrostate import Start
from pistoncore.validation import comma_advice, unknown

MAX_BYTES = 16_000_000

# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_COMMA_VALUE = re.compile(r"=\s*([-+]?[\d.]+,\d+(?:[eE][-+]?\d+)?)\s*(?:#.*)?$")


def read(path: Path, keys: Collection[str]) -> dict[str, Any]:
    """Return the file's values under their proper names, each of which must be in ``keys``."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    try:
        if len(content) > MAX_BYTES:
            raise InputError(f"a chain file may hold at most {MAX_BYTES:,} bytes")
        values = _normalise(_parse(_decode(content)), keys, "key")
        if "start" in values:
            if not isinstance(values["start"], dict):
                raise InputError("start must be a table, headed [start]")
            names = [field.name for field in fields(Start)]
            values["start"] = _normalise(values["start"], names, "key in [start]")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return values


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content:
        # UTF-16 without its mark: the zero halves of ASCII characters show the byte order.
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding is not None:
            raise InputError("this is not a text file") from error
        # Keys and numbers are ASCII, so the code page matters only to comments.
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    return re.sub(r"\r+\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        lines = text.split("\n")
        number = int(place[1]) if place else len(lines)
        line = lines[number - 1].strip()
        comma = _COMMA_VALUE.search(line)
        advice = comma_advice(comma[1]) if comma else f"not valid TOML: {error}"
        raise InputError(f"line {number}, {line[:80]!r}: {advice}") from error


def _normalise(table: Mapping[str, Any], keys: Collection[str], kind: str) -> dict[str, Any]:
    proper = {key.replace("_", ""): key for key in keys}
    values: dict[str, Any] = {}
    for written, value in table.items():
        name = proper.get(re.sub(r"[-_\s]", "", written.lower()))
        if name is None:
            raise unknown(kind, written, keys)
        if name in values:
            raise InputError(f"{name} is given twice")
        values[name] = value
    return values
