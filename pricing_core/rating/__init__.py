"""Rating plans: building, changing and exporting them, and quoting from them. These names are public."""

from pricing_core.rating.building import rating_plan
from pricing_core.rating.comparing import plan_impact, with_balancing_factor
from pricing_core.rating.editing import (
    override,
    rebalanced,
    refitted,
    release,
    rounded,
    with_loadings,
    with_unseen_rule,
)
from pricing_core.rating.impact import Impact
from pricing_core.rating.origin import PlanOrigin
from pricing_core.rating.plan import Plan
from pricing_core.rating.plan_csv import plan_from_table, plan_table
from pricing_core.rating.profiling import extremes, profiles
from pricing_core.rating.quoting import quote
from pricing_core.rating.renewing import renewed, staleness
from pricing_core.rating.sql import plan_sql
from pricing_core.rating.workbook import plan_workbook

__all__ = [
    "Impact",
    "Plan",
    "PlanOrigin",
    "extremes",
    "override",
    "plan_from_table",
    "plan_impact",
    "plan_sql",
    "plan_table",
    "plan_workbook",
    "profiles",
    "quote",
    "rating_plan",
    "rebalanced",
    "refitted",
    "release",
    "renewed",
    "rounded",
    "staleness",
    "with_balancing_factor",
    "with_loadings",
    "with_unseen_rule",
]
