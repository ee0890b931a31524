"""An expression as a spreadsheet formula that gives what Python gives, in Excel and LibreOffice.

Older spreadsheets cannot name a part of a formula, so a guard would have to repeat it. To avoid most guards, a missing
value has a form inside the formula that travels by itself:

- A missing number or date is an error, which one IFERROR turns into "" at the end.
- A condition is 0, 0.5 for unknown, or 1. AND is then MIN, OR is MAX, and NOT is one minus it.
- A missing text is "".

The IFERROR would also hide a word typed into a number's cell. So the cells are checked first, and a bad one gives
#VALUE!.
"""

import datetime
import re
from collections.abc import Callable

from pricing_core.data.levels import MISSING, ODD_SPACES, level_label
from pricing_core.expressions import Expression, ExpressionError
from pricing_core.expressions.functions import LOWEST_COUNTS
from pricing_core.expressions.kinds import as_kind
from pricing_core.expressions.meaning import FOLDED_LETTERS, LONGEST_TEXT, MONTH_STEPS, NO_WORDS, YES_WORDS
from pricing_core.expressions.parsing import as_condition
from pricing_core.expressions.tree import Node
from pricing_core.rating.level_formulas import Matching, substituted, tidied
from pricing_core.wording import exact

_MOST_CHARACTERS = 8192
_MOST_NESTING = 64
_MOST_ARGUMENTS = 250
#: SPLIT_PART spreads the parts of a text this far apart, and so cannot split a longer text.
_PART_WIDTH = 255
_DAY_ZERO = datetime.date(1899, 12, 30)
_LAST_DAY = (datetime.date.max - _DAY_ZERO).days

#: No key holds a tab, so one marks where a key starts and ends.
_EDGE = "CHAR(9)"
_ADDRESS = re.compile(r"(?:\w+!|'[^']+'!)?[$\w]+")
_WHOLE = re.compile(r"-?(0|[1-9][0-9]*)")


def expression_formula(expression: Expression, cell: Callable[[str], str], text: Callable[[str], str]) -> str:
    """A formula, without its equals sign, for an expression's value. It gives "" where that is missing.

    Parameters
    ----------
    expression
        From `parse` or `parse_condition`.
    cell
        Gives the address that stands for a column's name. A formula will do, but it is repeated several times, so a
        derived column is better given a cell of its own.
    text
        Gives the address of a cell that holds exactly this text, as text.

    Raises
    ------
    ExpressionError
        If the formula would be longer or deeper than a spreadsheet allows.
    """
    writer = _Writer(expression, cell, text)
    formula = writer.formula(expression.root)
    if expression.kind == "condition":
        formula = f'CHOOSE(1+2*{formula},FALSE,"",TRUE)'
    elif expression.kind in ("number", "date"):
        formula = f'IFERROR({formula},"")'
    return writer.finished(formula)


def condition_formula(expression: Expression, cell: Callable[[str], str], text: Callable[[str], str]) -> str:
    """A formula that is TRUE where a condition holds, and FALSE where it does not or is unknown."""
    writer = _Writer(expression, cell, text)
    return writer.finished(f"({writer.formula(as_condition(expression).root)}=1)")


class _Writer:
    """Whatever it writes can stand as an operand without further brackets. A value of kind "any" is missing as ""."""

    def __init__(self, expression: Expression, cell: Callable[[str], str], text: Callable[[str], str]) -> None:
        self._expression = expression
        self._address = cell
        self._text = text
        #: For each cell that is read, formulas that give a number if it is fit for that reading and else an error.
        self._checks: dict[str, list[str]] = {}
        self._steps: dict[str, Callable[[Node], str]] = {
            "column": self._read,
            "literal": self._literal,
            "round": lambda node: f"ROUND({self.formula(node.arguments[0])},{node.value})",
            "power": self._power,
            "least": self._extreme,
            "greatest": self._extreme,
            "case": self._case,
            "coalesce": self._coalesce,
            "is_null": self._is_null,
            "compare": self._compare,
            "in_values": lambda node: self._among(self.formula(node.arguments[0]), node.arguments[1:]),
            "in_numbers": self._in_numbers,
            "in_texts": self._in_texts,
            "same": self._in_texts,
            "like": self._like,
            "join": self._join,
            "to_number": self._to_number,
            "to_text": self._to_text,
            "to_date": self._to_date,
        }

    def formula(self, node: Node) -> str:
        if node.operation in self._steps:
            formula = self._steps[node.operation](node)
        else:
            arguments = [self.formula(argument) for argument in node.arguments]
            for index, lowest in LOWEST_COUNTS.get(node.operation, {}).items():
                arguments[index] = _count(node.arguments[index], arguments[index], lowest)
            formula = _OPERATIONS[node.operation](*arguments)
        if len(formula) > _MOST_CHARACTERS:
            raise self._too_large()
        return formula

    def finished(self, formula: str) -> str:
        checks = [check for cell, own in self._checks.items() for check in own or [f"LEN({cell})"]]
        if checks:
            formula = f"IF(ISERROR({'+'.join(checks)}),#VALUE!,{formula})"
        if len(formula) >= _MOST_CHARACTERS or _nesting(formula) > _MOST_NESTING:
            raise self._too_large()
        return formula

    def _too_large(self) -> ExpressionError:
        return ExpressionError(
            "The expression is too long for one spreadsheet formula. Move a part of it into a derived column.",
            self._expression.text,
        )

    def _cell(self, node: Node, check: Callable[[str], str] | None = None) -> str:
        cell = self._address(node.value)
        if not _ADDRESS.fullmatch(cell):
            cell = f"({cell})"
        checks = self._checks.setdefault(cell, [])
        if check is not None and check(cell) not in checks:
            checks.append(check(cell))
        return cell

    def _read(self, node: Node) -> str:
        if node.kind == "number":
            cell = self._cell(node, _check_number)
            return f'IF(TRIM({cell})="",NA(),{cell}*1)'
        if node.kind == "date":
            cell = self._cell(node, _check_date)
            return f'IF(TRIM({cell})="",NA(),{_cell_date(cell)})'
        if node.kind == "condition":
            return _cell_flag(self._cell(node, _cell_flag))
        cell = self._cell(node)
        return f'IF({_tidied(cell)}="","",{_cell_text(cell) if node.kind == "text" else cell})'

    def _literal(self, node: Node) -> str:
        if node.kind in ("text", "any"):
            return self._text(node.value) if node.value else '""'
        if node.value is None:
            return "0.5" if node.kind == "condition" else "NA()"
        number = _constant(node)
        return f"({number})" if number.startswith("-") else number

    def _power(self, node: Node) -> str:
        """Excel has no 0 to the power 0, and LibreOffice takes odd roots of negative numbers."""
        base, exponent = (self.formula(argument) for argument in node.arguments)
        fixed = node.arguments[1].value if node.arguments[1].is_literal else None
        if fixed is None:
            is_root = f"AND({base}<0,{exponent}<>INT({exponent}))"
            return f"IF({is_root},NA(),IF({exponent}=0,1,POWER({base},{exponent})))"
        if fixed == 0:
            return f"(1+0*{base})"
        if fixed.is_integer():
            return f"POWER({base},{exponent})"
        return f"POWER(SQRT({base}),2*{exponent})"

    def _extreme(self, node: Node) -> str:
        if node.kind == "any":
            return f'IFERROR({self.formula(as_kind(node, "number"))},"")'
        function = "MIN" if node.operation == "least" else "MAX"
        return _gathered(function, [self.formula(argument) for argument in node.arguments])

    def _case(self, node: Node) -> str:
        formula = self.formula(node.arguments[-1])
        for test, result in reversed(node.branches):
            formula = f"IF({self.formula(test)}=1,{self.formula(result)},{formula})"
        return formula

    def _coalesce(self, node: Node) -> str:
        formula = self.formula(node.arguments[-1])
        for argument in reversed(node.arguments[:-1]):
            value = self.formula(argument)
            if node.kind in ("text", "any"):
                formula = f"IF({self._is_empty(argument)},{formula},{value})"
            else:
                formula = f"IFERROR({_truth_number(value) if node.kind == 'condition' else value},{formula})"
        return formula

    def _is_empty(self, node: Node) -> str:
        return f'{_tidied(self._cell(node))}=""' if node.is_column else f"LEN({self.formula(node)})=0"

    def _is_null(self, node: Node) -> str:
        subject = node.arguments[0]
        if subject.kind in ("text", "any"):
            return f"IF({self._is_empty(subject)},1,0)"
        value = self.formula(subject)
        return f"IF({value}=0.5,1,0)" if subject.kind == "condition" else f"IF(ISERROR({value}),1,0)"

    def _compare(self, node: Node) -> str:
        """A spreadsheet's dates are numbers, so columns that may be either are compared as numbers."""
        sides = [as_kind(side, "number") if side.kind == "any" else side for side in node.arguments]
        return _truth(f"{self.formula(sides[0])}{node.value}{self.formula(sides[1])}")

    def _among(self, value: str, choices: tuple[Node, ...]) -> str:
        if len(choices) == 1:
            return _truth(f"{value}={self.formula(choices[0])}")
        return _truth(f"OR({value}={{{','.join(map(_constant, choices))}}})")

    def _in_numbers(self, node: Node) -> str:
        subject = node.arguments[0]
        text = self._cell(subject) if subject.is_column else self.formula(subject)
        number = f'IFERROR({self._number_in(subject)},"")'
        return f'IF({_tidied(text)}="",0.5,{self._among(number, node.arguments[1:])})'

    def _label(self, node: Node, *, as_typed: bool = False) -> str:
        """A value as `level_label` reads it. ``as_typed`` spares a cell the long steps that respell a number."""
        if node.is_column:
            return _tidied(self._cell(node) if as_typed else _cell_text(self._cell(node)))
        return _tidied(self.formula(as_kind(node, "text")))

    def _in_texts(self, node: Node) -> str:
        subject, *choices = node.arguments
        if not choices[0].is_literal:
            gaps = ",".join(f'{self._label(side, as_typed=True)}=""' for side in node.arguments)
            folded = list(FOLDED_LETTERS.items())
            sides = ",".join(substituted(f"LOWER({self._label(side)})", folded) for side in node.arguments)
            return f"IF(OR({gaps}),0.5,IF(EXACT({sides}),1,0))"
        labels = [level_label(choice.value) for choice in choices]
        matching = Matching.of(labels)
        is_plain = not any("." in label or label.casefold() in ("true", "false") for label in labels)
        key = matching.of_cell(self._label(subject, as_typed=is_plain))
        tests = []
        for listing in _listings([matching.key(label) for label in labels]):
            # The list starts with an empty key, so a find in first place means that the value is missing.
            place = f"FIND({_EDGE}&{key}&{_EDGE},{_EDGE}&{_EDGE}&LOWER({self._text(listing)})&{_EDGE})"
            tests.append(f"IFERROR(IF({place}=1,0.5,1),0)")
        return _gathered("MAX", tests)

    def _like(self, node: Node) -> str:
        pattern = level_label(node.value)
        matching = Matching.of([pattern, "ss"] if "_" in pattern else [pattern])
        subject = node.arguments[0]
        key = matching.of_cell(self._label(subject))
        wildcards = re.sub(r"[~*?]", r"~\g<0>", matching.key(pattern)).replace("%", "*").replace("_", "?")
        found = f"ISNUMBER(SEARCH({_EDGE}&LOWER({self._text(wildcards)})&{_EDGE},{_EDGE}&{key}&{_EDGE}))"
        return f'IF({self._label(subject, as_typed=True)}="",0.5,IF({found},1,0))'

    def _join(self, node: Node) -> str:
        joined = f"({'&'.join(self.formula(argument) for argument in node.arguments)})"
        gaps = [self._is_empty(part) for part in node.arguments if not (part.is_literal and part.value)]
        return f'IF({_gathered("OR", gaps)},"",{joined})' if gaps else joined

    def _number_in(self, node: Node) -> str:
        """The number that a text or a cell holds. It is wrong for a blank, which the caller must rule out."""
        if node.is_column:
            cell = self._cell(node)
            return f"IF(ISTEXT({cell}),{_parsed(cell)},{cell}*1)"
        return _parsed(self.formula(as_kind(node, "text")))

    def _to_number(self, node: Node) -> str:
        source = node.arguments[0]
        if source.kind == "condition":
            return _truth_number(self.formula(source))
        text = self._cell(source) if source.is_column else self.formula(source)
        return f'IF(TRIM({text})="",NA(),{self._number_in(source)})'

    def _to_text(self, node: Node) -> str:
        source = node.arguments[0]
        if source.kind == "any":
            source = as_kind(source, "number")
        value = self.formula(source)
        if source.kind == "condition":
            return f'CHOOSE(1+2*{value},"false","","true")'
        if source.kind == "date":
            # The letters in a date's format depend on the spreadsheet's language, and these digits do not.
            digits = f"YEAR({value})*10000+MONTH({value})*100+DAY({value})"
            return f'IFERROR(REPLACE(REPLACE({digits},7,0,"-"),5,0,"-"),"")'
        return f'IFERROR({_number_text(value)},"")'

    def _to_date(self, node: Node) -> str:
        source = node.arguments[0]
        if source.kind == "text":
            return _iso_date(f"TRIM({self.formula(source)})")
        if source.is_column:
            cell = self._cell(source, _check_date_if_any)
            return f'IF(TRIM({cell})="",NA(),{_cell_date(cell)})'
        return self.formula(as_kind(source, "date"))


def _constant(literal: Node) -> str:
    if literal.kind == "date":
        return str((literal.value - _DAY_ZERO).days)
    return exact(float(literal.value)).upper()


def _nesting(formula: str) -> int:
    """How deep its functions are nested. Brackets that only group do not count."""
    is_call: list[bool] = []
    deepest = 0
    for piece in re.findall(r"\"[^\"]*\"|'[^']*'|\w?\(|\)", formula):
        if piece == ")":
            is_call.pop()
        elif piece.endswith("("):
            is_call.append(piece != "(")
            deepest = max(deepest, sum(is_call))
    return deepest


def _gathered(function: str, values: list[str]) -> str:
    if len(values) == 1:
        return values[0]
    if len(values) > _MOST_ARGUMENTS:
        values = [_gathered(function, values[:_MOST_ARGUMENTS]), _gathered(function, values[_MOST_ARGUMENTS:])]
    return f"{function}({','.join(values)})"


def _truth(test: str) -> str:
    return f"IFERROR(IF({test},1,0),0.5)"


def _truth_number(truth: str) -> str:
    return f"CHOOSE(1+2*{truth},0,NA(),1)"


def _trimmed(text: str) -> str:
    """Only the commonest spaces, since an expression may repeat this many times."""
    return tidied(text, f"{ODD_SPACES}\n\r", invisible="")


def _tidied(text: str) -> str:
    """A workbook's lists offer the missing level by name."""
    return _trimmed(f'SUBSTITUTE({text},"{MISSING}","")')


def _listings(keys: list[str]) -> list[str]:
    """The keys between tabs, in as few cells as will hold them. A whole number is also listed with idle zeros."""
    spellings = list(keys)
    for key in filter(_WHOLE.fullmatch, keys):
        spellings += [f"{key}.{'0' * zeros}" for zeros in range(1, 7)]
    listings = [spellings[0]]
    for spelling in spellings[1:]:
        if len(listings[-1]) + len(spelling) < LONGEST_TEXT - 10:
            listings[-1] += f"\t{spelling}"
        else:
            listings.append(spelling)
    return listings


def _number_text(number: str) -> str:
    """With a point, whatever the spreadsheet's own decimal mark."""
    return f'SUBSTITUTE({number},",",".")'


def _number_value(text: str) -> str:
    """The unlikely group separator keeps 1,5 from being read as 15."""
    return f'_xlfn.NUMBERVALUE({text},".","~")'


def _parsed(text: str) -> str:
    return _number_value(f'SUBSTITUTE(SUBSTITUTE(LOWER({text}),"true","1"),"false","0")')


def _cell_text(cell: str) -> str:
    number = _number_value(cell)
    in_full = _number_text(f'FIXED({number},LEN(TRIM({cell}))-FIND(".",TRIM({cell})),TRUE)')
    is_padded = f"IFERROR(AND(MOD({number},1)=0,EXACT({in_full},TRIM({cell}))),FALSE)"
    typed = f"IF({is_padded},{_number_text(number)},{cell})"
    return f'IF(ISTEXT({cell}),{typed},IF(ISLOGICAL({cell}),IF({cell},"true","false"),{_number_text(cell)}))'


def _cell_flag(cell: str) -> str:
    def is_among(words: tuple[str, ...]) -> str:
        listed = ",".join(f'"{word}"' for word in words)
        return f"OR(LOWER(TRIM({cell}))={{{listed}}})"

    by_number = f"IF({cell}*1=0,0,1)"
    return f'IF(TRIM({cell})="",0.5,IF({is_among(YES_WORDS)},1,IF({is_among(NO_WORDS)},0,{by_number})))'


def _iso_date(text: str) -> str:
    return f'DATEVALUE(IF(SEARCH("????-??-??|",{text}&"|")=1,{text},NA()))'


def _cell_date(cell: str) -> str:
    return f"IF(ISTEXT({cell}),DATEVALUE(IF({_is_iso(cell)},LEFT(TRIM({cell}),10),NA())),INT({cell}))"


def _is_iso(cell: str) -> str:
    return f'MID(TRIM({cell}),5,1)="-"'


def _check_number(cell: str) -> str:
    return f'IF(TRIM({cell})="",0,0*{cell})'


def _check_date(cell: str) -> str:
    """A number such as 20241231 lies beyond the calendar."""
    return f'IF(TRIM({cell})="",0,SQRT({_LAST_DAY}-{_cell_date(cell)}))'


def _check_date_if_any(cell: str) -> str:
    """A cell without digits is no date, but one such as 31/12/2024 is a date that must not quietly go missing."""
    has_no_digits = f"SUMPRODUCT(--ISNUMBER(FIND({{1,2,3,4,5,6,7,8,9}},{cell})))=0"
    return f"IF(OR({_is_iso(cell)},{has_no_digits}),0,{_check_date(cell)})"


def _count(node: Node, number: str, lowest: int) -> str:
    if node.is_literal and node.value is not None:
        return str(int(min(node.value, LONGEST_TEXT)))
    # The root of a negative number is an error, which refuses a count that is too low without writing it twice.
    return f"({lowest}+ROUND(SQRT(INT(MIN({number},{LONGEST_TEXT}))-{lowest})^2,0))"


def _split_part(text: str, separator: str, place: str) -> str:
    spread = f"SUBSTITUTE({text},{separator},REPT(CHAR(1),{_PART_WIDTH}))"
    part = f'SUBSTITUTE(MID({spread},({place}-1)*{_PART_WIDTH}+1,{_PART_WIDTH}),CHAR(1),"")'
    return f'IF({separator}="","",IFERROR({part},""))'


def _months(date: str) -> str:
    return f"(YEAR({date})*12+MONTH({date}))"


def _whole_periods(start: str, end: str, months: int) -> str:
    steps = f"({_months(end)}-{_months(start)})*{MONTH_STEPS}+DAY({end})-DAY({start})"
    return f"TRUNC(({steps})/{MONTH_STEPS * months})"


_OPERATIONS: dict[str, Callable[..., str]] = {
    "add": lambda left, right: f"({left}+{right})",
    "subtract": lambda left, right: f"({left}-{right})",
    "multiply": lambda left, right: f"({left}*{right})",
    "divide": lambda left, right: f"({left}/{right})",
    "remainder": lambda left, right: f"(SIGN({left})*MOD(ABS({left}),ABS({right})))",
    "negate": lambda number: f"(0-{number})",
    "abs": lambda number: f"ABS({number})",
    "floor": lambda number: f"INT({number})",
    "ceil": lambda number: f"(0-INT(0-{number}))",
    "ln": lambda number: f"LN({number})",
    "log10": lambda number: f"LOG10({number})",
    "exp": lambda number: f"EXP({number})",
    "sqrt": lambda number: f"SQRT({number})",
    "null_if": lambda value, unwanted: f"IF(IFERROR({value}={unwanted},FALSE),NA(),{value})",
    "and": lambda *truths: _gathered("MIN", list(truths)),
    "or": lambda *truths: _gathered("MAX", list(truths)),
    "not": lambda truth: f"(1-{truth})",
    "left": lambda text, count: f'IFERROR(LEFT({text},{count}),"")',
    "right": lambda text, count: f'IFERROR(RIGHT({text},{count}),"")',
    "substring": lambda text, start, count: f'IFERROR(MID({text},{start},{count}),"")',
    "split_part": _split_part,
    "upper": lambda text: f"UPPER({text})",
    "lower": lambda text: f"LOWER({text})",
    "trim": _trimmed,
    # Dividing by the length is an error where it is zero, which makes it missing without writing the text twice.
    "length": lambda text: f"ROUND(1/(1/LEN({text})),0)",
    "replace": lambda text, old, new: f"SUBSTITUTE({text},{old},{new})",
    "concat": lambda *texts: f"({'&'.join(texts)})",
    "year": lambda date: f"YEAR({date})",
    "month": lambda date: f"MONTH({date})",
    "day": lambda date: f"DAY({date})",
    "days_between": lambda start, end: f"({end}-{start})",
    "month_starts": lambda start, end: f"({_months(end)}-{_months(start)})",
    "year_starts": lambda start, end: f"(YEAR({end})-YEAR({start}))",
    "months_between": lambda start, end: _whole_periods(start, end, 1),
    "years_between": lambda start, end: _whole_periods(start, end, 12),
}
