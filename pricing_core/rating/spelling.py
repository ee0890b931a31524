"""A plan's columns, named as the data spells them. A spec may write ``driver age``, but SQL needs ``Driver_Age``."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from pricing_core.data.levels import column_key
from pricing_core.expressions import quoted_name
from pricing_core.expressions.tokens import read_tokens
from pricing_core.prepare.conditions import cover_column
from pricing_core.rating.plan import Plan, Section
from pricing_core.spec import PrepareSpec


def spelled_as_data(plan: Plan, columns: Sequence[str]) -> Plan:
    """The plan with each column that it reads named as in ``columns``. No price changes."""
    by_key = {column_key(name): name for name in columns}

    def spelled(name: str) -> str:
        return name if name in columns else by_key.get(column_key(name), name)

    def section_spelled(section: Section) -> Section:
        names = {column_key(name): spelled(name) for table in section.tables for name in table.factor.columns}
        changes: dict[str, object] = {"tables": tuple(table.respelled(names) for table in section.tables)}
        if section.base_rate is not None:
            changes["base_rate"] = spelled(section.base_rate)
        # The cells of a large file hold each cover in a column that is named by the cover's very words.
        if section.cover is not None and cover_column(section.cover) not in columns:
            changes["cover"] = _expression_spelled(section.cover, spelled)
        return section.model_copy(update=changes)

    return replace(
        plan,
        sections=tuple(map(section_spelled, plan.sections)),
        modelled=tuple(map(section_spelled, plan.modelled)),
        steps=_steps_spelled(plan.steps, spelled),
    )


def _steps_spelled(steps: PrepareSpec, spelled: Callable[[str], str]) -> PrepareSpec:
    changes = {
        "columns": {spelled(name): _expression_spelled(text, spelled) for name, text in steps.columns.items()},
        "rename": {spelled(name): new_names for name, new_names in steps.rename.items()},
        "lookups": tuple(own.model_copy(update={"on": tuple(map(spelled, own.on))}) for own in steps.lookups),
    }
    return steps.model_copy(update=changes)


def _expression_spelled(text: str, spelled: Callable[[str], str]) -> str:
    """The names are replaced from the last to the first, so that the places of those still to do stay true."""
    for token in reversed(read_tokens(text)):
        if token.role == "name" and spelled(token.text) != token.text:
            length = len(token.text)
            if text[token.position] == '"':
                length += 2 + token.text.count('"')
            text = text[: token.position] + quoted_name(spelled(token.text)) + text[token.position + length :]
    return text
