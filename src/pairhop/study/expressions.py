"""Numbers as people type them: 1/3, π/2 + 0.1, −1.5, 2.5 %. Parsed by the grammar here, never run."""

import cmath
import math
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from numbers import Complex

from pairhop.study.typography import plain_text
from pairhop.study.uncertainties import central_value

FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    "sqrt": cmath.sqrt, "exp": cmath.exp, "sin": cmath.sin, "cos": cmath.cos, "tanh": cmath.tanh, "abs": abs,
}  # fmt: skip
_TOKEN = re.compile(
    rf"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|pi|deg(?:rees?)?|rad(?:ians?)?|{'|'.join(FUNCTIONS)}|\*\*|\S"
)
_CONSTANTS: dict[str, complex] = {"pi": math.pi, "i": 1j, "j": 1j}
_SUFFIXES = {"%": 0.01} | dict.fromkeys(("°", "deg", "degree", "degrees"), math.pi / 180)
_RADIANS = ("rad", "radian", "radians")
_LONGEST = 200


class _Parser:
    def __init__(self, text: str, names: dict[str, complex]) -> None:
        self.names = names
        self.tokens = ["", *reversed(_TOKEN.findall(text))]

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in wanted else ""

    def sum(self) -> complex:
        value = self.product()
        while sign := self.take("+", "-"):
            value += self.product() * (1 if sign == "+" else -1)
        return value

    def product(self) -> complex:
        value, divided = self.power(), False
        while (sign := self.take("*", "/")) or self.tokens[-1] in ("(", *FUNCTIONS, *self.names):
            if divided and not sign:
                raise ValueError("is ambiguous: put brackets around the divisor, or write * for the product")
            divided = sign == "/"
            value = value / self.power() if divided else value * self.power()
        return value

    def power(self) -> complex:
        if sign := self.take("+", "-"):
            return self.power() * (1 if sign == "+" else -1)
        value = self.atom()
        if suffix := self.take(*_SUFFIXES):
            value *= _SUFFIXES[suffix]
        return value ** self.power() if self.take("^", "**") else value

    def atom(self) -> complex:
        if name := self.take(*FUNCTIONS):
            if name != "sqrt" and self.tokens[-1] != "(":
                raise ValueError(f"is ambiguous: put brackets around the argument of {name}")
            return FUNCTIONS[name](self.atom())
        if name := self.take(*self.names):
            return self.names[name]
        if self.take("("):
            value = self.sum()
            if self.take(")"):
                return value
        elif re.match(r"\.?\d", self.tokens[-1]):
            return float(self.tokens.pop())
        raise ValueError("is not a number. Write one such as -1.5, 1/3 or pi/2 + 0.1")


def _with_decimal_point(text: str) -> str:
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", text):
        raise ValueError("is ambiguous: the comma may mark decimals or thousands. Use a decimal point")
    return re.sub(r"(?<=\d),(?=\d)", ".", text)


def complex_number(given: object, **variables: float) -> complex:
    """Raises ValueError with the rest of a sentence that begins with the field and its value."""
    try:
        if isinstance(given, str) and len(given) <= _LONGEST:
            text = _with_decimal_point(plain_text(central_value(given)).lower())
            if text.lstrip("+-") in ("nan", "inf", "infinity"):
                raise OverflowError
            parser = _Parser(text, {**_CONSTANTS, **variables})
            value = complex(parser.sum())
            parser.take(*_RADIANS)
            if parser.tokens[-1]:
                raise ValueError(
                    f"cannot be read at {parser.tokens[-1]!r}. Write a number such as -1.5 or pi/2"
                )
        elif isinstance(given, Complex | Decimal) and not isinstance(given, bool):
            value = complex(given)
        else:
            raise ValueError("is not a number. Write one such as -1.5, 1/3 or pi/2")
    except (ZeroDivisionError, OverflowError):
        value = complex("nan")
    if not cmath.isfinite(value) or abs(value) > 1e15:
        raise ValueError("is not a finite number of sensible size. Give one below 1e15")
    return value


def real_number(given: object) -> float:
    value = complex_number(given)
    if value.imag:
        raise ValueError("is complex. Give a real number")
    return value.real


def whole_number(given: object) -> int:
    value = real_number(given)
    if value != round(value):
        raise ValueError("is not a whole number. Give one")
    return round(value)


def fraction(given: object) -> tuple[Fraction, bool]:
    """The fraction meant, and whether it was recognized from its first decimals, as 1/3 is from 0.333."""
    value = real_number(given)
    exact = Fraction(value).limit_denominator(10**6)
    text = _with_decimal_point(plain_text(str(given)))
    if abs(exact - value) < 1e-15 and (exact.denominator <= 25 or not re.fullmatch(r"\d*\.\d+", text)):
        return exact, False
    digits = -int(Decimal(repr(value)).as_tuple().exponent)
    simple = exact.limit_denominator(max(1, min(100, int(10 ** (min(digits, 9) / 2) / 2))))
    return (
        (simple, True) if abs(simple - value) < 10.0**-digits and simple.denominator > 1 else (exact, False)
    )
