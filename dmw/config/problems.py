"""Turns what is wrong with a config into a key and a fix."""

from difflib import get_close_matches
from typing import Any, get_args

from pydantic import BaseModel, ValidationError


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
    return list(problems.values())


def suggestion(word: str, choices: list[str]) -> str:
    close = get_close_matches(word.lower(), choices, n=1)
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
    given = f"{detail['input']!r:.60}"
    if detail["type"] == "model_type":
        keys = ", ".join(_section(model, path).model_fields)
        return KeyProblem(key, f"got {given}, but this is a section; set its keys: {keys}")
    wanted = detail["msg"].replace("Input should be", "it should be").replace("a valid", "a")
    wanted = wanted.replace("a integer", "a whole number").replace("a boolean", "true or false")
    return KeyProblem(key, f"got {given}, but {wanted[0].lower()}{wanted[1:]}")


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
