"""A model's factors as rating tables, each with the model's rule for a value that it lacks."""

from pricing_core.factors.unseen import readers_that_decide
from pricing_core.glm.model import GlmModel
from pricing_core.glm.problem import term_spans
from pricing_core.rating.tables import RateTable, rate_table
from pricing_core.spec import Target


def tables_of(model: GlmModel, target: Target) -> list[RateTable]:
    """The tables of one target. With the component's base value, they give the model's rate for any risk."""
    component = model.components[target]
    factors = component.about.factors
    tables = [rate_table(f, component.beta[span]) for f, span in zip(factors, term_spans(factors), strict=True)]
    for unseen in model.unseen:
        tables = [table.with_rule(unseen.column, unseen.rule) for table in tables]
        one_way = {i: table.readers[0] for i, table in enumerate(tables) if table.factor.columns == (unseen.column,)}
        # The model applies its multiple once, however many of its tables read the column.
        bearers = readers_that_decide(list(one_way.values()))
        for index, reader in one_way.items():
            multiple = unseen.multiples.get(target, 1.0) if reader is bearers[0] else 1.0
            tables[index] = tables[index].charging_other(tables[index].at_base * multiple)
    return tables
