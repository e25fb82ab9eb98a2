"""Read a VARMA model from a JSON or TOML file, or by the name of a shipped one."""

import contextlib
import difflib
import json
import os
import re
import tomllib
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from .varma import VARMA

_Built = TypeVar("_Built")
_SHIPPED = Path(__file__).parent / "shipped"
_SEASONAL = ("season", "seasonal_ar", "seasonal_ma")
_COEFFICIENTS = ("ar", "ma", "sigma", *_SEASONAL)
_REMARKS = ("name", "source", "note", "description", "ar_radius", "ma_radius")
MAX_FILE_BYTES = 1 << 26
_CODE_PAGES = ("cp1252", "cp932", "gb18030", "cp950")
_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")


def shipped_models() -> list[str]:
    """The names that load_model knows."""
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_model(source: str | os.PathLike[str]) -> VARMA:
    """Read the arguments of VARMA or of VARMA.seasonal (MA sign plus) from a file; or load a shipped model by name."""
    return _load(source, _build)


def load_models(source: str | os.PathLike[str]) -> dict[str, VARMA]:
    """The same by name, from a file that may also hold a JSON list of models."""

    def build(document: Any) -> dict[str, VARMA]:
        if not isinstance(document, list) or not document:
            return {Path(source).stem: _build(document)}
        models = [_build(each) for each in document]
        return {f"{each.get('name', 'model')} (no. {k + 1})": models[k] for k, each in enumerate(document)}

    return _load(source, build)


def _build(document: Any) -> VARMA:
    arguments = _coefficients(document)
    return VARMA.seasonal(**arguments) if "season" in arguments else VARMA(**arguments)


def _load(source: str | os.PathLike[str], build: Callable[[Any], _Built]) -> _Built:
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"expected a file's path or a shipped model's name, not {type(source).__name__}")
    path = Path(source)
    if not path.is_file() and str(source).lower() in shipped_models():
        path = _SHIPPED / f"{str(source).lower()}.toml"
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(
            f"cannot read model file {str(source)!r}: {error.strerror}. Shipped models: {', '.join(shipped_models())}"
        ) from None
    try:
        if len(data) > MAX_FILE_BYTES:
            raise ValueError(f"the file is past the limit of {MAX_FILE_BYTES >> 20} MiB")
        return build(_read(data, path.suffix.lower()))
    except RecursionError:
        raise ValueError(f"{source}: lists are nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _read(data: bytes, suffix: str) -> Any:
    """Only remarks can hold more than ASCII, so a legacy code page changes no number."""
    encoding = json.detect_encoding(data)
    try:
        return _parse(data.decode(encoding), suffix)
    except UnicodeDecodeError as error:
        fault = f"byte {error.start} is not {encoding.upper()}"
    # In the double-byte code pages a character may end in the byte of a backslash, which would escape a quote.
    refusal = None
    for candidate in (encoding, *_CODE_PAGES):
        try:
            return _parse(data.decode(candidate, errors="replace"), suffix)
        except ValueError as error:
            refusal = refusal or error
    raise ValueError(f"{refusal}. The encoding may be the cause, since {fault}; save the file as UTF-8")


def _parse(text: str, suffix: str) -> Any:
    text = _INVISIBLE.sub("", _SPACE.sub(" ", text)).replace("\r\n", "\n").replace("\r", "\n")
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    try:
        return json.loads(text, object_pairs_hook=_fold_keys) if is_json else _fold_keys(tomllib.loads(text).items())
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise ValueError(f"not valid {'JSON' if is_json else 'TOML'}: {error}{_faulty_line(text, error)}") from None


def _faulty_line(text: str, error: ValueError) -> str:
    """Quote the line of a syntax error, and name a character that only looks like ASCII, such as a typeset minus."""
    place = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
    for character in line:
        if not character.isascii() and character != "\ufffd":
            return f"; that line holds U+{ord(character):04X} {unicodedata.name(character, '')}, which is not ASCII"
    return f"; that line is {line!a}" if 0 < len(line) <= 80 else ""


def _fold_keys(pairs: Any) -> dict[str, Any]:
    folded = {}
    for key, value in pairs:
        if key.strip().lower() in folded:
            raise ValueError(f"the key {key!r} is given twice")
        folded[key.strip().lower()] = value
    return folded


def _coefficients(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise ValueError("expected one object with the keys ar, ma and sigma")
    for key in document:
        if key not in _COEFFICIENTS + _REMARKS:
            guess = "".join(f" (did you mean {k!r}?)" for k in difflib.get_close_matches(key, _COEFFICIENTS, 1, 0.5))
            raise ValueError(f"unknown key {key!r}{guess}; the keys are {', '.join(_COEFFICIENTS + _REMARKS)}")
    if not document.keys() & set(_COEFFICIENTS) - {"season"}:
        raise ValueError("none of ar, ma and sigma is given; for white noise, give sigma")
    if "season" not in document and document.keys() & set(_SEASONAL):
        raise ValueError("seasonal_ar and seasonal_ma need the key season, the season's length")
    return {key: _numbers(document[key], key) for key in _COEFFICIENTS if key in document}


def _numbers(value: Any, key: str) -> Any:
    if isinstance(value, list):
        return [_numbers(item, key) for item in value]
    if isinstance(value, str):
        with contextlib.suppress(ValueError):
            value = complex(value)
    if not isinstance(value, int | float | complex) or isinstance(value, bool):
        raise ValueError(f'{key} holds {value!r}; expected a number, or a complex one in quotes such as "0.5+0.2j"')
    # Many programs write every number with a point, or as text.
    return int(value.real) if key == "season" and value.real % 1 == value.imag == 0 else value
