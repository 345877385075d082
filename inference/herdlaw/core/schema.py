"""Strict YAML files: unknown or repeated keys are errors that say what was meant."""

import re
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import yaml
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from herdlaw.core.errors import InputError, require_known

FORMAT_VERSION = 1
_NO_BREAK_SPACE = "\u00a0"
_RETYPE = "It may have come from a word processor or a web page. Type an ordinary space there."


def parse_fraction(value: Any) -> Any:
    """Read '1/3' as a number; anything that is not text passes through."""
    if isinstance(value, bool):
        raise InputError(f"'{str(value).lower()}' is not a number.")
    if not isinstance(value, str):
        return value
    try:
        return float(Fraction(value.replace(" ", "")))
    except (ValueError, ZeroDivisionError, OverflowError):
        remedy = " Write decimals with a point." * ("," in value)
        raise InputError(f"'{value}' is not a number or a fraction such as 1/3.{remedy}") from None


def _supported(version: Any) -> Any:
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"This herdlaw reads format version {FORMAT_VERSION}, not {version}. Upgrade herdlaw."
        )
    return version


Number = Annotated[float, BeforeValidator(parse_fraction)]
Positive = Annotated[Number, Field(gt=0)]
FormatVersion = Annotated[int, BeforeValidator(_supported)]
Names = Annotated[  # one name, or a list
    list[str], BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])
]
Status = Literal["published", "fitted", "assumed", "simulated"]


def _explain_key(key: str, value: object) -> None:
    """Stop with the cause, if an unknown key is a slip of typing that YAML took for one."""
    if _NO_BREAK_SPACE in key:
        raise InputError(f"'{key.strip()}' has a no-break space. {_RETYPE}")
    if value is None and re.fullmatch(r"\d[\d.eE+-]*", key):
        raise InputError(
            f"A comma before '{key}' has cut a number in two. Write decimals with a point, as in "
            "0.0008, and thousands with no separator."
        )


class Schema(BaseModel):
    """A frozen block of settings."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        populate_by_name=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in cls.model_fields and key not in known:
                    _explain_key(str(key), given[key])
                    require_known(str(key), known, "key")
        return given


S = TypeVar("S", bound=Schema)


def validate(schema: type[S], given: Any, origin: object) -> S:
    """Check `given` against a schema, naming `origin` and the key of each fault."""
    try:
        return schema.model_validate(given)
    except ValidationError as error:
        faults = []
        for fault in error.errors():
            place = ", ".join(filter(None, [str(origin), ".".join(map(str, fault["loc"]))]))
            message = fault["msg"].removeprefix("Value error, ")
            if fault["type"] == "model_type":
                message = "Write this as 'key: value' lines"
            elif fault["type"] != "value_error" and isinstance(fault["input"], str | int | float):
                message += f", not {fault['input']!r}"
            faults.append(f"{place}: {message}")
        raise InputError("\n".join(faults)) from None


class _Typed:
    """A number that, where text is wanted, is the text that was typed: 2024.10, not 2024.1."""

    text: str

    def __str__(self) -> str:
        return self.text


class _Integer(_Typed, int):
    pass


class _Decimal(_Typed, float):
    pass


def _number(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> Any:
    text = node.value
    try:
        number = int(text) if node.tag.endswith("int") else float(text.replace(".inf", "inf"))
    except ValueError:  # 1:40 and 0x10 are numbers only to YAML 1.1
        return text
    if str(number) == text:
        return number
    typed = _Integer(number) if isinstance(number, int) else _Decimal(number)
    typed.text = text
    return typed


def _truth(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> Any:
    """Yes and no stay words, which a setting that is true or false accepts."""
    return {"true": True, "false": False}.get(node.value.lower(), node.value)


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


_Loader.add_constructor("tag:yaml.org,2002:int", _number)
_Loader.add_constructor("tag:yaml.org,2002:float", _number)
_Loader.add_constructor("tag:yaml.org,2002:bool", _truth)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def read_yaml(path: Path) -> dict[str, Any]:
    """The top-level mapping of a YAML file."""
    try:
        content = yaml.load(path.read_bytes(), _Loader)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    except RecursionError:
        raise InputError(
            f"{path}: its lists or keys are nested too deeply. Check the brackets."
        ) from None
    except yaml.MarkedYAMLError as error:
        lines = path.read_text("utf-8", "replace").splitlines()
        for number, text in enumerate(lines, 1):
            if re.match(rf"[\s-]*([^\s:]+:)?{_NO_BREAK_SPACE}", text):
                raise InputError(
                    f"{path}, line {number}: there is a no-break space. {_RETYPE}"
                ) from None
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{path}, line {line}: {error.problem}. Check the indentation (spaces, not tabs), "
            "and put quotes round text that holds a colon."
        ) from None
    except (yaml.YAMLError, ValueError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path}: {reason}. Save it as YAML text in UTF-8.") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected a YAML file of 'key: value' lines.")
    return content
