"""Turns what is wrong with a config into a key and a fix."""

import re
import reprlib
from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

MAX_PROBLEMS = 10


class KeyProblem(ValueError):
    def __init__(self, key: str, fix: str) -> None:
        super().__init__(f"{key}: {fix}")
        self.key, self.fix = key, fix


def explain(error: ValidationError, model: type[BaseModel]) -> list[KeyProblem]:
    """One problem for each key that failed."""
    problems: dict[str, KeyProblem] = {}
    for detail in error.errors():
        problem = _explain(detail, model)
        problems.setdefault(problem.key, problem)
        if len(problems) == MAX_PROBLEMS:
            break
    return list(problems.values())


def suggestion(word: str, choices: list[str]) -> str:
    close = get_close_matches(word[:100].lower(), choices, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(choices)}"


def _explain(detail: Any, model: type[BaseModel]) -> KeyProblem:
    cause = detail.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        return cause
    # Locations also name the member of a union that failed, which is no key.
    path = [str(part) for part in detail["loc"] if "[" not in str(part) and part != "float"]
    key = ".".join(path)
    if cause:
        return KeyProblem(key, str(cause))
    if detail["type"] == "extra_forbidden":
        return KeyProblem(key, f"unknown key; {_where_it_belongs(path, model)}")
    value = detail["input"]
    given = "no value" if value is None else reprlib.repr(value)
    if detail["type"] == "model_type":
        keys = ", ".join(_section(model, path).model_fields)
        return KeyProblem(key, f"got {given}, but this is a section; set its keys: {keys}")
    wanted = detail["msg"].replace("Input should be", "it should be").replace("a valid", "a")
    wanted = wanted.replace("a integer", "a whole number").replace("a boolean", "true or false")
    wanted = wanted.replace("a string", "text").replace(" after validation", "")
    hint = _hint(value) if detail["type"] in ("int_type", "float_type") else ""
    return KeyProblem(key, f"got {given}, but {wanted[0].lower()}{wanted[1:]}{hint}")


def _hint(value: Any) -> str:
    """Why something that looks like a number was read as text."""
    text = value if isinstance(value, str) and len(value) < 100 else ""
    if re.fullmatch(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?", text):
        return "; remove the quotes"
    if re.fullmatch(r"[-+]?[\d., ]*,[\d., ]*", text):
        return "; write a decimal point, no thousands separator, and a list as [1, 2]"
    return "; write 5% as 0.05" if text.endswith("%") else ""


def _where_it_belongs(path: list[str], model: type[BaseModel]) -> str:
    own = list(_section(model, path[:-1]).model_fields)
    if not get_close_matches(path[-1].lower(), own):
        for name in model.model_fields:
            if path[-1] in _section(model, [name]).model_fields:
                inside = _section(model, [name]) is not model
                return f"did you mean {name + '.' if inside else ''}{path[-1]}?"
    return suggestion(path[-1], own)


def _section(model: type[BaseModel], path: list[str]) -> type[BaseModel]:
    """The innermost section along a path."""
    for part in path:
        if field := model.model_fields.get(part):
            for kind in (field.annotation, *get_args(field.annotation)):
                if isinstance(kind, type) and issubclass(kind, BaseModel):
                    model = kind
    return model
