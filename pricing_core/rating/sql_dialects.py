"""What each database needs that sqlglot's translation does not give it.

sqlglot writes the syntax: names, literals, types and common functions. It does not make the databases agree on what
those mean, as when one compares text without its accents. Each method here has one meaning in every database.
"""

from collections.abc import Callable, Iterable
from itertools import groupby
from typing import ClassVar, Literal

from pricing_core.errors import SpecError
from pricing_core.rating import sql_text
from pricing_core.rating.letters import COMMON_SPACES, INVISIBLE, SPACES, Replacements
from pricing_core.rating.sql_text import Shape, own, sql_literal

#: How values that are worked out once are named inside one expression. `sql_scope` writes each way.
Naming = Literal["repeat", "with", "apply", "nested", "json", "lambda"]
#: Names the SQL of a text, and gives what stands for it.
NameText = Callable[[str], str]

#: SQLite's parser takes about thirty brackets, one inside another.
_REPLACED_AT_ONCE = 8
_NUMBER_TYPES = "(u?(tiny|small|big|huge)?int(eger)?|double( precision)?|float|real|(decimal|numeric).*)"


class Dialect:
    """What most databases share. Arguments and results are in the SQL that `sql_text` describes."""

    title: ClassVar[str]
    #: sqlglot's name for it.
    writer: ClassVar[str]
    naming: ClassVar[Naming]
    #: Whether a value is written out again wherever it is read, for as long as the SQL stays short.
    prefers_repeating = False
    #: Without booleans, true and false are stored as 1 and 0.
    has_booleans = True
    #: Whether a long list is searched faster as an array than by a CASE.
    prefers_arrays = False
    #: Whether LOWER knows the letters beyond A to Z, however the database was set up.
    lowers_every_letter = True
    #: Whether a column that a table reads as a number is used as it is, and so must be of a number's type.
    trusts_numbers = False
    largest_number = "1.7976931348623157E308"
    #: The function that joins each accent to its letter, if there is one.
    composes: str | None = None
    log10 = "_LOG10({})"
    #: SPLIT_PART, if the database has it or its like.
    split_part: str | None = "_SPLIT_PART({text}, {separator}, {place})"

    def column(self, name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def literal(self, text: str) -> str:
        """A character that cannot be seen is written by its number, so that no editor or terminal changes it."""
        pieces = []
        for is_plain, run in _runs(text, self._is_plain):
            pieces += [self._quoted(run)] if is_plain else self._by_number(run)
        return pieces[0] if len(pieces) == 1 else f"({' || '.join(pieces)})" if pieces else "''"

    def _is_plain(self, character: str) -> bool:
        return character.isprintable()

    def _quoted(self, text: str) -> str:
        return sql_literal(text)

    def _by_number(self, characters: str) -> list[str]:
        return [f"CHR({ord(character)})" for character in characters]

    def double(self, value: str) -> str:
        return f"CAST({value} AS DOUBLE)"

    def whole_text(self, number: str) -> str:
        """The digits of a whole number."""
        return f"CAST(CAST({number} AS INT) AS VARCHAR)"

    def text_of(self, cell: str, name: NameText) -> str:
        """A value of any type as text, with all its digits, and with a date as year-month-day."""
        return self.exact(f"CAST({cell} AS VARCHAR)")

    def exact(self, text: str) -> str:
        """The text under a collation that tells every character apart."""
        return text

    def is_number(self, cell: str) -> str | None:
        """The test of whether a cell's type is a number's, if there is one."""
        raise NotImplementedError

    def number_of(self, cell: str, from_text: str) -> str:
        """A cell's number, given the one that its text spells. By its text, a 32-bit 0.7 is 0.7, as in Python."""
        return from_text

    def failure(self, message: str) -> str:
        """A number that stops the query when it is needed."""
        return self.double(message)

    def length(self, text: str) -> str:
        return f"LENGTH({text})"

    def matches(self, text: str, shape: Shape) -> str:
        return f"({text} REGEXP {self.literal(f'^({shape.regex})$')})"

    def like(self, key: str, pattern: str) -> str:
        return f"({key} LIKE {self.literal(pattern.replace('!', '!!'))} ESCAPE '!')"

    def spaced(self, text: str, name: NameText) -> str:
        """The text without invisible characters, with one space for each run of any kind, and none at its ends."""
        visible = self._regex_replace(text, f"[{self._listed(INVISIBLE)}]", "")
        return f"TRIM({self._regex_replace(visible, f'[ {self._listed(SPACES)}]+', ' ')})"

    def _listed(self, characters: str) -> str:
        """As a regular expression lists them."""
        return "".join("-".join(dict.fromkeys(map(self._escaped, ends))) for ends in _ranges(characters))

    def _escaped(self, character: str) -> str:
        return f"\\x{{{ord(character):x}}}"

    def _regex_replace(self, text: str, pattern: str, new: str) -> str:
        return f"_REGEXP_REPLACE({text}, {self.literal(pattern)}, '{new}')"

    def replaced(
        self, text: str, pairs: Replacements, name: NameText, literal: Callable[[str], str] | None = None
    ) -> str:
        literal = literal or self.literal
        for count, (old, new) in enumerate(pairs):
            if count % _REPLACED_AT_ONCE == 0:
                text = name(text)
            text = f"REPLACE({text}, {literal(old)}, {literal(new)})"
        return name(text)

    def _spaced_by_replacing(self, text: str, spaces: str, name: NameText) -> str:
        """Each space gets a tab after it. Dropping every tab that a space follows then leaves one space of a run."""
        pairs = [*((sign, "") for sign in INVISIBLE), *((space, " ") for space in spaces)]
        pairs += [(" ", " \t"), ("\t ", ""), ("\t", "")]
        return f"TRIM({self.replaced(text, pairs, name)})"

    def _spaced_by_translating(self, text: str, name: NameText) -> str:
        plain = f"_TRANSLATE({text}, {self.literal(SPACES)}, '{' ' * len(SPACES)}')"
        return self._spaced_by_replacing(plain, "", name)

    def to_key(self, text: str) -> str:
        """The text in the form in which keys are compared, which `key_literal` writes too."""
        return text

    def key_literal(self, key: str) -> str:
        return self.part_of_key(key, slice(None))

    def part_of_key(self, key: str, part: slice) -> str:
        """The literal of some characters of a key, counted as SUBSTRING counts them, less any last space."""
        return self.literal(key[part].rstrip(" "))


class _Standard(Dialect):
    """For a plan without steps or covers, when no database is named: common functions, and no subquery."""

    title = "standard SQL"
    writer = "postgres"
    naming = "repeat"
    prefers_repeating = True
    prefers_arrays = True
    lowers_every_letter = False
    trusts_numbers = True

    def _is_plain(self, character: str) -> bool:
        return True

    def is_number(self, cell: str) -> str | None:
        return None

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_replacing(text, COMMON_SPACES, name)

    def matches(self, text: str, shape: Shape) -> str:
        if shape == sql_text.MIDNIGHT:
            return f"({text} LIKE '____-__-__ 00:00:00')"
        tests = [f"{text} LIKE '%_._%'", f"_RTRIM({text}, '0123456789.-') = ''"]
        tests += [f"{text} NOT LIKE '{pattern}'" for pattern in ("%.%.%", "0_%.%", "_%-%")]
        if shape == sql_text.PADDED_WHOLE:
            tests.append(f"_RTRIM({text}, '0') LIKE '%.'")
        return f"({' AND '.join(tests)})"


class _DuckDbOrPostgres(Dialect):
    """For a plan with steps or covers, when no database is named."""

    title = "DuckDB and PostgreSQL"
    writer = "postgres"
    naming = "with"
    prefers_arrays = True
    lowers_every_letter = False

    def is_number(self, cell: str) -> str | None:
        return self.matches(f"CAST(_PG_TYPEOF({cell}) AS VARCHAR)", Shape(_NUMBER_TYPES, ""))

    def _escaped(self, character: str) -> str:
        """The two have no escape in common for a character beyond ASCII."""
        return character

    def _regex_replace(self, text: str, pattern: str, new: str) -> str:
        return f"_REGEXP_REPLACE({text}, {self.literal(pattern)}, '{new}', 'g')"


class _Postgres(Dialect):
    """Keys are compared as the escaped bytes of UTF-8. These are ASCII, so they suit any encoding and locale."""

    title = "PostgreSQL"
    writer = "postgres"
    naming = "with"
    lowers_every_letter = False

    def text_of(self, cell: str, name: NameText) -> str:
        """From a million on, a REAL is written with an exponent."""
        text = name(super().text_of(cell, name))
        in_full = f"CAST(CAST({text} AS DECIMAL) AS VARCHAR)"
        return f"CASE WHEN {text} LIKE '%e+%' AND {self.is_number(cell)} THEN {in_full} ELSE {text} END"

    def exact(self, text: str) -> str:
        return f'({text} COLLATE "default")'

    def is_number(self, cell: str) -> str | None:
        return self.matches(f"CAST(_PG_TYPEOF({cell}) AS VARCHAR)", Shape(_NUMBER_TYPES, ""))

    def _escaped(self, character: str) -> str:
        return f"\\u{ord(character):04x}"

    def _regex_replace(self, text: str, pattern: str, new: str) -> str:
        written = sql_literal(pattern)
        if (next_line := self._escaped("\x85")) in pattern:  # in Windows' encodings, that number is an ellipsis
            elsewhere = sql_literal(pattern.replace(next_line, ""))
            written = f"CASE _GETDATABASEENCODING() WHEN 'UTF8' THEN {written} ELSE {elsewhere} END"
        return f"_REGEXP_REPLACE({text}, {written}, '{new}', 'g')"

    def to_key(self, text: str) -> str:
        return f"(_ENCODE(_CONVERT_TO({text}, 'UTF8'), 'escape') COLLATE \"C\")"

    def part_of_key(self, key: str, part: slice) -> str:
        escaped = (chr(byte) if byte < 0x80 else f"\\{byte:o}" for byte in key.replace("\\", "\\\\").encode())
        return self.literal("".join(escaped)[part].rstrip(" "))

    def like(self, key: str, pattern: str) -> str:
        return super().like(f"_CONVERT_FROM(_DECODE({key}, 'escape'), 'UTF8')", pattern)


class _DuckDb(Dialect):
    title = "DuckDB"
    writer = "duckdb"
    naming = "lambda"
    prefers_arrays = True
    composes = "_NFC_NORMALIZE"

    def exact(self, text: str) -> str:
        return f'({text} COLLATE "binary")'

    def is_number(self, cell: str) -> str | None:
        return self.matches(f"LOWER(_TYPEOF({cell}))", Shape(_NUMBER_TYPES, ""))

    def _regex_replace(self, text: str, pattern: str, new: str) -> str:
        return f"_REGEXP_REPLACE({text}, {self.literal(pattern)}, '{new}', 'g')"


class _Sqlite(Dialect):
    title = "SQLite"
    writer = "sqlite"
    naming = "with"
    has_booleans = False
    lowers_every_letter = False
    split_part = None

    def column(self, name: str) -> str:
        """In double quotes, the name of a column that the table lacks would be taken for text, and priced."""
        return own("`" + name.replace("`", "``") + "`")

    def text_of(self, cell: str, name: NameText) -> str:
        """A cast keeps 15 digits."""
        text = f"CAST({cell} AS TEXT)"
        longer = f"_PRINTF('%!.16g', {cell})"
        return self.exact(
            f"CASE WHEN _TYPEOF({cell}) <> 'real' OR CAST({text} AS DOUBLE) = {cell} THEN {text} "
            f"WHEN CAST({longer} AS DOUBLE) = {cell} THEN {longer} ELSE _PRINTF('%!.17g', {cell}) END"
        )

    def is_number(self, cell: str) -> str | None:
        return f"(_TYPEOF({cell}) IN ('integer', 'real'))"

    def number_of(self, cell: str, from_text: str) -> str:
        return f"CASE WHEN {self.is_number(cell)} THEN {self.double(cell)} ELSE {from_text} END"

    def failure(self, message: str) -> str:
        """A cast would give zero."""
        return f"_JSON_EXTRACT('0', {message})"

    def matches(self, text: str, shape: Shape) -> str:
        return _fits(shape, lambda pattern: f"{text} GLOB '{pattern}'")

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_replacing(text, SPACES, name)


class _MySql(Dialect):
    """No literal holds a backslash, so the modes ANSI and NO_BACKSLASH_ESCAPES make no difference."""

    title = "MySQL or MariaDB"
    writer = "mysql"
    naming = "json"
    has_booleans = False
    split_part = (
        "CASE WHEN {place} = 1 OR LENGTH(_SUBSTRING_INDEX({text}, {separator}, {place} - 1)) < LENGTH({text}) "
        "THEN _SUBSTRING(_SUBSTRING_INDEX({text}, {separator}, {place}), CASE WHEN {place} = 1 THEN 1 "
        "ELSE LENGTH(_SUBSTRING_INDEX({text}, {separator}, {place} - 1)) + LENGTH({separator}) + 1 END) END"
    )

    def literal(self, text: str) -> str:
        """Marked as UTF-8, it is read rightly whatever the connection's character set."""
        if "\\" in text or not text.isprintable():
            return own(f"_utf8mb4 X'{text.encode().hex()}'")
        return sql_literal(text) if text.isascii() else own("_utf8mb4 {}", sql_literal(text))

    def whole_text(self, number: str) -> str:
        return self.exact(f"CAST({number} AS INT)")

    def text_of(self, cell: str, name: NameText) -> str:
        return self.exact(cell)

    def exact(self, text: str) -> str:
        return f"(CONVERT({text} USING utf8mb4) COLLATE utf8mb4_bin)"

    def is_number(self, cell: str) -> str | None:
        return f"(_CHARSET({cell}) = 'binary')"

    def number_of(self, cell: str, from_text: str) -> str:
        """The text of a FLOAT has only six digits."""
        is_cut_short = f"{self.is_number(cell)} AND CAST({from_text} AS FLOAT) <> {cell}"
        return f"CASE WHEN {is_cut_short} THEN {self.double(cell)} ELSE {from_text} END"

    def failure(self, message: str) -> str:
        """A cast would give zero. An overflow is an error, whose text holds the message."""
        return f"EXP(1000 + LENGTH({message}))"

    def matches(self, text: str, shape: Shape) -> str:
        """MariaDB lacks REGEXP_LIKE."""
        return f"(_REGEXP_INSTR({text}, {self.literal(f'^({shape.regex})$')}) > 0)"

    def _escaped(self, character: str) -> str:
        return character


class _SqlServer(Dialect):
    title = "SQL Server"
    writer = "tsql"
    naming = "apply"
    has_booleans = False
    split_part = None

    def _quoted(self, text: str) -> str:
        return sql_literal(text) if text.isascii() else f"N{sql_literal(text)}"

    def _by_number(self, characters: str) -> list[str]:
        return [self._quoted(sign) if ord(sign) > 0xFFFF else f"_NCHAR({ord(sign)})" for sign in characters]

    def part_of_key(self, key: str, part: slice) -> str:
        """A character beyond 16 bits counts as two, and a part may hold just one of them."""
        units = [chr(unit) for unit in memoryview(key.encode("utf-16")).cast("H")[1:]]
        return self.literal("".join(units[part]).rstrip(" "))

    def whole_text(self, number: str) -> str:
        return f"CAST(CAST({number} AS INT) AS NVARCHAR(20))"

    def text_of(self, cell: str, name: NameText) -> str:
        """Style 126 writes a date as year-month-day, and a FLOAT or a REAL with an exponent of three digits."""
        text = name(self.exact(own("CONVERT(NVARCHAR(4000), {}, 126)", cell)))
        digits = f"CASE WHEN LENGTH({text}) < 18 THEN 'G7' ELSE 'G15' END"
        number = f"_FORMAT(TRY_CAST({text} AS DOUBLE), {digits}, 'en-US')"
        is_stamp = f"{text} LIKE '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]T[0-9][0-9]:%'"
        return (
            f"CASE WHEN {text} LIKE '%[0-9].%[0-9]e[-+][0-9][0-9][0-9]' THEN {number} "
            f"WHEN {is_stamp} THEN REPLACE({text}, 'T', ' ') ELSE {text} END"
        )

    def exact(self, text: str) -> str:
        return f"({text} COLLATE Latin1_General_100_BIN2)"

    def is_number(self, cell: str) -> str | None:
        as_json = own("(SELECT {} AS v FOR JSON PATH)", cell)
        return f"""({as_json} NOT LIKE '%"_')"""

    def length(self, text: str) -> str:
        """LEN does not count the spaces that end a text."""
        return f"(LENGTH({text} || '.') - 1)"

    def matches(self, text: str, shape: Shape) -> str:
        return _fits(shape, lambda pattern: f"{text} LIKE '{pattern.replace('*', '%').replace('?', '_')}'")

    def like(self, key: str, pattern: str) -> str:
        escaped = pattern.replace("!", "!!").replace("[", "![")
        return f"({key} LIKE {self.literal(escaped)} ESCAPE '!')"

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_translating(text, name)


class _Snowflake(Dialect):
    """It cannot run every subquery that reads the outer row, so it is given none."""

    title = "Snowflake"
    writer = "snowflake"
    naming = "lambda"
    prefers_repeating = True

    def exact(self, text: str) -> str:
        return f"_COLLATE({text}, '')"

    def is_number(self, cell: str) -> str | None:
        return f"(_TYPEOF(_TO_VARIANT({cell})) IN ('INTEGER', 'DECIMAL', 'DOUBLE'))"

    def number_of(self, cell: str, from_text: str) -> str:
        """The text of a FLOAT may lack some digits."""
        number = f"NULLIF({self.double(f'_TO_VARIANT({cell})')}, {self.double(sql_literal('NaN'))})"
        return f"CASE WHEN {self.is_number(cell)} THEN {number} ELSE {from_text} END"

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_translating(text, name)


class _BigQuery(Dialect):
    title = "BigQuery"
    writer = "bigquery"
    naming = "nested"
    composes = "_NORMALIZE"
    split_part = own("SPLIT({{}}, {{}})[SAFE_ORDINAL({{}})]", "{text}", "{separator}", "{place}")

    def whole_text(self, number: str) -> str:
        return f"CAST(CAST({number} AS INT) AS TEXT)"

    def text_of(self, cell: str, name: NameText) -> str:
        return self.exact(f"CAST({cell} AS TEXT)")

    def exact(self, text: str) -> str:
        return f"_COLLATE({text}, '')"

    def is_number(self, cell: str) -> str | None:
        """JSON quotes a NUMERIC with a fraction, as it does text. A literal of that type says what it is."""
        return self.matches(f"_FORMAT('%T', {cell})", Shape("(BIG)?NUMERIC .*|-?[0-9].*", ""))

    def like(self, key: str, pattern: str) -> str:
        escaped = pattern.replace("\\", "\\\\")
        return f"({key} LIKE {self.literal(escaped)})"


class _Oracle(Dialect):
    """Empty text is NULL here, so no SQL of a plan tells the two apart."""

    title = "Oracle"
    writer = "oracle"
    naming = "apply"
    has_booleans = False
    largest_number = "9E125"
    composes = "_COMPOSE"
    log10 = "_LOG(10, {})"
    split_part = None

    def _is_plain(self, character: str) -> bool:
        """How any other is read depends on the client's NLS_LANG."""
        return character.isascii() and character.isprintable()

    def _by_number(self, characters: str) -> list[str]:
        units = characters.encode("utf-16-be").hex("\\", 2)
        return [f"_TO_CHAR(_UNISTR('\\{units}'))"]

    def double(self, value: str) -> str:
        return own("CAST({} AS BINARY_DOUBLE)", value)

    def whole_text(self, number: str) -> str:
        return f"_TO_CHAR(CAST({number} AS INT))"

    def text_of(self, cell: str, name: NameText) -> str:
        """JSON writes dates and decimal marks in one way, whatever the session's language."""
        text = name(f"_JSON_VALUE(_JSON_ARRAY({cell}), '$[0]')")
        is_stamp = self.matches(text, Shape("[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:.*", ""))
        return f"CASE WHEN {is_stamp} THEN REPLACE({text}, 'T', ' ') ELSE {text} END"

    def is_number(self, cell: str) -> str | None:
        return f"""(_JSON_ARRAY({cell}) NOT LIKE '["%')"""

    def spaced(self, text: str, name: NameText) -> str:
        return self._spaced_by_translating(text, name)


class _Spark(Dialect):
    title = "Spark"
    writer = "spark"
    naming = "lambda"

    def _is_plain(self, character: str) -> bool:
        """Spark would put a setting's value in the place of ``${name}``, even in a literal."""
        return character.isprintable() and character != "$"

    def _by_number(self, characters: str) -> list[str]:
        return [own(f"CAST(X'{characters.encode().hex()}' AS STRING)")]

    def whole_text(self, number: str) -> str:
        return f"CAST(CAST({number} AS INT) AS TEXT)"

    def text_of(self, cell: str, name: NameText) -> str:
        """From ten million on, a double is written with an exponent."""
        text = f"CAST({cell} AS TEXT)"
        in_full = f"CAST(TRY_CAST({text} AS DECIMAL(38, 18)) AS TEXT)"
        has_exponent = f"_TYPEOF({cell}) IN ('double', 'float') AND {text} REGEXP 'E([0-9]+|-[34])(?![0-9])'"
        return f"COALESCE(CASE WHEN {has_exponent} THEN {in_full} END, {text})"

    def is_number(self, cell: str) -> str | None:
        return self.matches(f"_TYPEOF({cell})", Shape(_NUMBER_TYPES, ""))

    def failure(self, message: str) -> str:
        """Outside its ANSI mode, a cast would give NULL."""
        return self.double(f"_RAISE_ERROR({message})")

    def matches(self, text: str, shape: Shape) -> str:
        return f"({text} REGEXP {sql_literal(f'^({shape.regex})$')})"


BY_NAME: dict[str, Dialect] = {
    dialect.writer: dialect
    for dialect in (
        _Postgres(),
        _DuckDb(),
        _Sqlite(),
        _MySql(),
        _SqlServer(),
        _Snowflake(),
        _BigQuery(),
        _Oracle(),
        _Spark(),
    )
}
_OTHER_NAMES = {"sqlserver": "tsql", "postgresql": "postgres", "mariadb": "mysql"}


def dialect_named(name: str | None, *, has_steps: bool = True) -> Dialect:
    if name is None:
        return _DuckDbOrPostgres() if has_steps else _Standard()
    key = str(name).casefold().replace(" ", "")
    key = _OTHER_NAMES.get(key, key)
    if key not in BY_NAME:
        raise SpecError(f"There is no SQL dialect '{name}'. Choose one of {', '.join(BY_NAME)}.")
    return BY_NAME[key]


def _fits(shape: Shape, test: Callable[[str], str]) -> str:
    return f"({' AND '.join([test(shape.like), *(f'NOT ({test(pattern)})' for pattern in shape.unlike)])})"


def _runs(text: str, test: Callable[[str], bool]) -> Iterable[tuple[bool, str]]:
    return ((passes, "".join(run)) for passes, run in groupby(text, test))


def _ranges(characters: str) -> Iterable[tuple[str, str]]:
    """The first and last of each run of consecutive characters."""
    for _, run in groupby(enumerate(characters), lambda placed: ord(placed[1]) - placed[0]):
        members = [character for _, character in run]
        yield members[0], members[-1]
