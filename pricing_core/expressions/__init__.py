"""The small subset of SQL in which a spec writes filters, derived columns and cover conditions.

This package turns a text into a checked tree. `pricing_core.prepare.evaluating` computes the tree on rows, and
`pricing_core.rating` writes it as SQL and as a spreadsheet formula. `docs/expressions.md` gives the meaning they share.
"""

from pricing_core.expressions.errors import ExpressionError
from pricing_core.expressions.parsing import parse, parse_condition
from pricing_core.expressions.tokens import quoted_name
from pricing_core.expressions.tree import Expression, Kind, uses

__all__ = ["Expression", "ExpressionError", "Kind", "parse", "parse_condition", "quoted_name", "uses"]
