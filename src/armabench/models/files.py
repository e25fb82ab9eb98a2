"""Read a VARMA model from a JSON or TOML file, or by the name of a shipped one."""

import difflib
import json
import os
import tomllib
from pathlib import Path
from typing import Any

from .varma import VARMA

_SHIPPED = Path(__file__).parent / "shipped"
_COEFFICIENTS = ("ar", "ma", "sigma")
_REMARKS = ("name", "source", "note", "description", "ar_radius", "ma_radius")
MAX_FILE_BYTES = 1 << 26


def shipped_models() -> list[str]:
    """The names that load_model knows."""
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load_model(source: str | os.PathLike[str]) -> VARMA:
    """Read `ar`, `ma` (sign plus) and `sigma`, as VARMA takes them, from a file; or load a shipped model by name."""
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
        return VARMA(**_coefficients(_parse(_decode(data), path.suffix.lower())))
    except RecursionError:
        raise ValueError(f"{source}: lists are nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def _decode(data: bytes) -> str:
    # Only remarks can hold more than ASCII, so a legacy code page changes no number.
    text = data.decode(json.detect_encoding(data), errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _parse(text: str, suffix: str) -> Any:
    is_json = suffix == ".json" or (suffix != ".toml" and text.lstrip().startswith("{"))
    try:
        return json.loads(text, object_pairs_hook=_fold_keys) if is_json else _fold_keys(tomllib.loads(text).items())
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        raise ValueError(f"not valid {'JSON' if is_json else 'TOML'}: {error}") from None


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
    if not document.keys() & set(_COEFFICIENTS):
        raise ValueError("none of ar, ma and sigma is given; for white noise, give sigma")
    return {key: _numbers(document[key], key) for key in _COEFFICIENTS if key in document}


def _numbers(value: Any, key: str) -> Any:
    if isinstance(value, list):
        return [_numbers(item, key) for item in value]
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    if isinstance(value, str):
        try:
            return complex(value)
        except ValueError:
            pass
    raise ValueError(f'{key} holds {value!r}; expected a number, or a complex one in quotes such as "0.5+0.2j"')
