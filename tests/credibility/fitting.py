"""The public functions, with the columns found by name as the command finds them."""

from pricing_core import credibility
from pricing_core.credibility.roles import complete_roles


def straub(data, **roles):
    return credibility.buhlmann_straub(data, **dict(complete_roles(data, roles)))


def grow(data, covariates=None, **options):
    return credibility.credibility_tree(data, covariates, **dict(complete_roles(data, {})), **options)
