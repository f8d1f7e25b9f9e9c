"""The kinds of value a study holds, and the table type that they sit in."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Annotated, Any, Literal, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, PlainValidator, ValidationInfo

from pairhop.operators.rung import AXES, Axis
from pairhop.studies.inputs.expressions import fraction, real_number, whole_number
from pairhop.studies.inputs.typography import plain_text
from pairhop.studies.inputs.uncertainties import Percent, central_value
from pairhop.studies.inputs.units import Dimension, dimensionless, split_quantity

Value = TypeVar("Value")


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def _central(given: object, info: ValidationInfo, percent: Percent = None) -> object:
    central = central_value(given, percent) if isinstance(given, str) and len(given) < 200 else given
    if central is not given and info.context:
        info.context["notes"].append(f"{info.field_name} = {given} is taken as {central}, its central value.")
    return central


def _without_uncertainty(percent: Percent = None) -> BeforeValidator:
    """It goes last among a type's validators, since pydantic runs the last one first."""
    return BeforeValidator(lambda given, info: _central(given, info, percent))


def _quantity(dimension: Dimension, *, real: bool = True) -> Callable[[object, ValidationInfo], complex]:
    def read(given: object, info: ValidationInfo) -> complex:
        value = dimensionless(given, dimension, (info.context or {}).get("units"))
        return real_number(value) if real else value

    return read


def within(low: float, high: float = math.inf, *, open_below: bool = False) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high or (open_below and value == low):
            if high < math.inf:
                raise ValueError(
                    f"is outside {'(' if open_below else '['}{low:g}, {high:g}]. Choose a value inside"
                )
            raise ValueError(f"must be {'above' if open_below else 'at least'} {low:g}")
        return value

    return AfterValidator(check)


def _filling(given: object, info: ValidationInfo) -> Fraction:
    value, guessed = fraction(given)
    if not 0 < value < 1:
        raise ValueError("is outside (0, 1). The filling is N / 2L, such as 1/3")
    if guessed and info.context:
        info.context["notes"].append(f"filling = {given} is taken as {value}.")
    return value


def _axis(given: object, info: ValidationInfo) -> Axis:
    if isinstance(given, list | tuple) and len(given) == 3:
        x, y, z = (real_number(_central(component, info)) for component in given)
        if size := math.hypot(x, y, z):
            return x / size, y / size, z / size
    elif (name := str(given).strip().lower().removeprefix("j")) in AXES:
        return AXES[name]
    raise ValueError('is not an axis. Write "x", "y", "z" or three numbers')


def _listed(given: object) -> object:
    """A flag gives a list as "24,48,96"."""
    if isinstance(given, str):
        return [item for item in re.split(r"\s*[,;]\s*", given.strip(" []")) if item]
    return given if isinstance(given, list | tuple) else [given]


def _word(given: object) -> object:
    return re.sub(r"[\s_]+", "-", plain_text(given).lower()) if isinstance(given, str) else given


def _text(given: object) -> object:
    return str(given) if isinstance(given, int | float) else given


def _length(given: object, info: ValidationInfo) -> tuple[float, Literal["fraction", "time"]]:
    timed = bool(split_quantity(given)[1])
    value = _quantity("time")(given, info).real if timed else real_number(given)
    if value < 0:
        raise ValueError("is negative. Give a fraction of the period, or a time with its unit")
    return value, "time" if timed else "fraction"


_CENTRAL, _MEASURED = _without_uncertainty(), _without_uncertainty("relative")
Number = Annotated[float, BeforeValidator(real_number), _CENTRAL]
RelativeError = Annotated[float, BeforeValidator(real_number), _without_uncertainty("unit"), within(-1, 1)]
Count = Annotated[int, BeforeValidator(whole_number), _CENTRAL]
Energy = Annotated[float, BeforeValidator(_quantity("energy")), _MEASURED]
ComplexEnergy = Annotated[complex, PlainValidator(_quantity("energy", real=False)), _MEASURED]
Time = Annotated[float, BeforeValidator(_quantity("time")), _MEASURED, within(0, open_below=True)]
Filling = Annotated[Fraction, PlainValidator(_filling), _CENTRAL]
Direction = Annotated[Axis, PlainValidator(_axis)]
# (value, "fraction" or "time")
PartOfPeriod = Annotated[tuple[float, Any], PlainValidator(_length), _CENTRAL]
Text = Annotated[str, BeforeValidator(_text)]
Choice = Annotated[Value, BeforeValidator(_word)]
Several = Annotated[list[Value], BeforeValidator(_listed)]
