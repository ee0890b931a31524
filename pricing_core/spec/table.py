"""What the tables of a spec share: their checking, and its messages."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationError, model_validator

from pricing_core.errors import SpecError
from pricing_core.notices import Frozen
from pricing_core.spec.screen_faults import faults_on_screen
from pricing_core.wording import suggestion

Target = Literal["frequency", "severity", "risk_premium"]
TARGETS: tuple[Target, ...] = ("frequency", "severity", "risk_premium")
Level = bool | int | float | str
BaseRule = Literal["largest_exposure", "lowest_risk"]
#: What is charged for a level, or an empty cell, that training never saw.
UnseenRule = Literal["refer", "base", "average", "highest"]
Direction = Literal["increasing", "decreasing"]
Seed = Annotated[int, Field(ge=0, lt=2**32)]


class Table(Frozen):
    """One table of a spec. A key that it does not know is an error that suggests the nearest."""

    #: What its errors call it.
    _called: ClassVar[str] = "the spec"

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"'{key}' is not a key here. {suggestion(str(key), cls.model_fields)}")
        return given

    def with_(self, **changes: Any) -> Self:
        """A checked copy with some keys changed."""
        return self.build({**dict(self), **changes})

    @classmethod
    def build(cls, values: Mapping[str, Any]) -> Self:
        """Check plain values, and raise `SpecError` in plain words if they are wrong."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            faults = error.errors()
            message = " ".join(dict.fromkeys(_explain(fault, cls._called) for fault in faults))
            raise SpecError(message, screen_text=faults_on_screen(faults, cls.model_fields)) from None


def _explain(fault: Any, called: str) -> str:
    path = [str(part) for part in fault["loc"]]
    if "factors" in path[:-2] and path[0] != "interactions":
        del path[path.index("factors") + 2]  # pydantic puts the factor's kind in the path
    where = f"In {called} at {'.'.join(path)}" if path else f"In {called}"
    match fault["type"]:
        case "value_error":
            what = str(fault["ctx"]["error"])
        case "union_tag_invalid":
            tag = fault["ctx"]["tag"]
            kinds = fault["ctx"]["expected_tags"].replace("'", "").split(", ")
            what = f"'{tag}' is not a kind of factor here. {suggestion(tag, kinds)}"
        case "union_tag_not_found":
            what = "a factor needs a 'kind', such as category, bands, linear, risk_groups or numeric"
        case "missing":
            what = "this is required"
        case "model_type" | "model_attributes_type" | "dict_type":
            what = f"this should be a table of keys, but it is {fault['input']!r}"
        case "tuple_type" if isinstance(fault["input"], dict):
            what = "this should be a list of tables, each under a heading in double brackets"
        case "tuple_type":
            what = f"this should be a list in square brackets, but it is {fault['input']!r}"
        case _:
            what = f"{fault['msg'].replace('Input', 'the value', 1)}, but it is {fault['input']!r}"
    return f"{where}: {what}{'' if what.endswith(('.', '?')) else '.'}"
