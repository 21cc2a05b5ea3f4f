"""The types of a field's value: how a number or a date is written, and what it means."""

import re
import unicodedata
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import ClassVar

_LAST_OF_THIS_CENTURY = 39  # of years with two digits
# Thirds have no decimal label. People also write the commonest in figures of full size.
_FRACTION = "[½¼¾⅛⅜⅝⅞]|1/2|1/4|3/4"


@dataclass(frozen=True)
class ValueType:
    """Plain text, which is its own value. `pattern` matches the ways to write one.

    A number or a date may have the labels `lowest` and `highest` as its limits.
    """

    name: ClassVar[str] = "text"
    lowest: str | None = field(default=None, kw_only=True)
    highest: str | None = field(default=None, kw_only=True)

    @property
    def description(self) -> str:
        """What to ask a person for."""
        return self.name

    @property
    def pattern(self) -> str | None:
        return None

    def meanings(self, written: str) -> dict[str, float]:
        """The labels that a reading may stand for; none if it is no value of this type."""
        return {written: 1.0}

    def typed(self, text: str) -> str | None:
        """The label for what a person typed; None if it is no value of this type."""
        return text

    def value(self, label: str) -> str | Decimal | date:
        """What a workbook gets."""
        return label

    def limit_broken_by(self, label: str) -> str:
        """In words; empty if the label keeps to both."""
        if label and self.lowest is not None and self._is_below(label, self.lowest):
            return f"it must not be below {self.lowest}"
        if label and self.highest is not None and self._is_below(self.highest, label):
            return f"it must not be above {self.highest}"
        return ""

    def _is_below(self, label: str, other: str) -> bool:
        return label < other


@dataclass(frozen=True)
class Number(ValueType):
    """Its label has a point, and no plus sign or leading zero."""

    name: ClassVar = "number"
    decimals: int | None = None
    fractions: bool = False

    @property
    def description(self) -> str:
        most = f" with at most {self.decimals} decimals" if self.decimals else ""
        return "a whole number" if self.decimals == 0 else f"a number{most}"

    @property
    def pattern(self) -> str:
        return self._decimal_pattern + rf"|[-+]?\d*({_FRACTION})" * self.fractions

    @property
    def _decimal_pattern(self) -> str:
        if self.decimals is None:
            return r"[-+]?(\d+[.,]?|\d*[.,]\d+)"
        if self.decimals == 0:
            return r"[-+]?(\d+\.?|\d{1,3}([.,]\d{3})+)"
        # A raised point may look like a dash or a colon.
        return rf"[-+]?(\d+|\d*[.,]\d{{1,{self.decimals}}}|\d+[-:]\d{{{self.decimals}}})"

    def meanings(self, written: str) -> dict[str, float]:
        if not re.fullmatch(self.pattern, written := written.replace(" ", "")):
            return {}
        if not re.fullmatch(self._decimal_pattern, written):
            label = self.typed(re.sub(r"\d/\d", r" \g<0>", written))
            return {label: 1.0} if label else {}
        sign, digits = "-" * (written[0] == "-"), written.lstrip("+-")
        whole, *parts = re.split(r"\D", digits)
        if self.decimals == 0:
            found = [Decimal(sign + whole + "".join(parts))]
        elif parts:
            found = [Decimal(f"{sign}0{whole}.{parts[0]}")]
            if self.decimals is None and re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
                found.append(Decimal(sign + whole + parts[0]))  # the comma may part thousands
        else:
            found = [Decimal(sign + whole).scaleb(-(self.decimals or 0))]
            if len(whole) < (self.decimals or 0):  # 3 may be 3.00 as well as 0.03
                found.append(Decimal(sign + whole))
        labels = list(dict.fromkeys(map(self.label, found)))
        return dict.fromkeys(labels, 1 / len(labels))

    def typed(self, text: str) -> str | None:
        text = _in_decimals(text.replace("\N{MINUS SIGN}", "-")).replace(" ", "")
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", text) and self.decimals != 3:
            text = text.replace(",", "")
        if not re.fullmatch(r"[-+]?(\d{1,30}[.,]?|\d{0,30}[.,]\d{1,30})", text, re.ASCII):
            return None
        value = Decimal(text.replace(",", "."))
        return label if Decimal(label := self.label(value)) == value else None

    def value(self, label: str) -> str | Decimal:
        """A spreadsheet keeps 15 digits, so a longer number stays text."""
        is_number = (
            re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", label) and sum(map(str.isdigit, label)) <= 15
        )
        return Decimal(label) if is_number else label

    def label(self, value: Decimal) -> str:
        """The one spelling of a value."""
        text = f"{value:f}" if self.decimals is None else f"{value:.{self.decimals}f}"
        text = text.rstrip("0").rstrip(".") if self.decimals is None and "." in text else text
        return text if value else text.lstrip("-")

    def _is_below(self, label: str, other: str) -> bool:
        return Decimal(label) < Decimal(other)


@dataclass(frozen=True)
class Date(ValueType):
    """Its label is year, month and day, as in 2024-03-26."""

    name: ClassVar = "date"
    order: str = "DMY"

    @property
    def description(self) -> str:
        parts = {"D": "26", "M": "03", "Y": "2024"}
        return f"a real date, such as {'/'.join(map(parts.__getitem__, self.order))} or 2024-03-26"

    @property
    def pattern(self) -> str:
        year = r"((?:1[6-9]|2[01])?\d\d)"
        full = {"D": r"(0[1-9]|[12]\d|3[01])", "M": "(0[1-9]|1[0-2])", "Y": year}
        short = {part: each.replace("(0[", "(0?[") for part, each in full.items()}
        joined, parted = ([parts[letter] for letter in self.order] for parts in (full, short))
        return "".join(joined) + "|" + "[-./,]".join(parted) + r"\.?"

    def meanings(self, written: str) -> dict[str, float]:
        if not (match := re.fullmatch(self.pattern, written.replace(" ", ""))):
            return {}
        parts = dict(zip(self.order, map(int, filter(None, match.groups())), strict=True))
        century = 0 if parts["Y"] > 99 else 2000 if parts["Y"] <= _LAST_OF_THIS_CENTURY else 1900
        try:
            return {date(century + parts["Y"], parts["M"], parts["D"]).isoformat(): 1.0}
        except ValueError:
            return {}

    def typed(self, text: str) -> str | None:
        if not text.isascii():
            return None
        if iso := re.fullmatch(r"(\d{4}-\d\d-\d\d)([ T]00:00(:00)?)?", text):
            return next(iter(Date("YMD").meanings(iso[1])), None)
        lost_a_zero = text.isdigit() and len(text) in (5, 7)  # in a spreadsheet
        return next(iter(self.meanings("0" * lost_a_zero + text)), None)

    def value(self, label: str) -> str | date:
        """A spreadsheet has no dates before March 1900."""
        is_date = label >= "1900-03" and Date("YMD").meanings(label) == {label: 1.0}
        return date.fromisoformat(label) if is_date else label


def _in_decimals(text: str) -> str:
    """5.5 for 5½ or for 5 1/2, and any other text as it is."""
    if not (match := re.fullmatch(rf"([-+]?[0-9]*)(?: +|(?![0-9]))({_FRACTION})", text)):
        return text
    above, below = re.split(r"\D", unicodedata.normalize("NFKC", match[2]))
    return match[1] + str(Decimal(above) / Decimal(below)).lstrip("0")


TEXT = ValueType()
