"""Taking a spec into a workspace: all of it, or only its model's settings. If either fails, nothing has changed."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pricing_app.dataset import Dataset, Setup
from pricing_app.drafts import Draft, Terms
from pricing_app.workspace import NAMES, Workspace
from pricing_core.data.columns import Rows
from pricing_core.data.levels import column_key, level_key
from pricing_core.errors import DataError, SpecError
from pricing_core.nets.inputs import net_factors
from pricing_core.prepare.claim_columns import earlier_join
from pricing_core.prepare.conditions import columns_read
from pricing_core.prepare.keys import key_pair
from pricing_core.prepare.lookups import table_of, with_tables
from pricing_core.prepare.risks import with_control_bases
from pricing_core.prepare.row_steps import in_order, made_columns, needed_for
from pricing_core.spec import BaseGlm, DataSpec, FactorSpec, LookupSpec, PrepareSpec, RiskGroupsSpec, Spec
from pricing_core.wording import quoted

_ROLES = ("exposure", "claims", "amount", "base_rate", "policy_id", "start_date", "end_date", "claim_date", "premium")
_PERIL_ROLES = ("claims", "amount", "premium")
_STEPS = {
    "keep": "filter",
    "repeats": "treatment of repeated rows",
    "columns": "derived columns",
    "rename": "names of levels",
    "lookups": "look-up tables",
    "date_order": "order of dates",
    "claims": "claims join",
}


def open_spec(space: Workspace, spec: Spec, kind: str, name: str) -> list[str]:
    """Prepare the project's files as the spec says, and make its model the draft of its kind.

    Returns what changed on the data's side, in words. Undo calls the change by the spec's ``name``.
    """
    if spec.model.kind != kind:
        raise SpecError(f"This spec belongs on the {NAMES[spec.model.kind]} page. Open it there.")
    setup = _setup_for(spec, space.ready)
    changes = _differences(space.ready, setup)
    trial = replace(space, drafts=dict(space.drafts), results=dict(space.results))
    if changes:
        trial.use(setup)
    use_settings(trial, spec)

    space.setup, space.pending, space.drafts = trial.setup, trial.pending, trial.drafts
    space.revision += 1
    space.name_change(f"opened {name}")
    return changes


def use_settings(space: Workspace, spec: Spec) -> None:
    """Make a spec's model the draft of its kind, on the data as it is. A CANN's GLM goes to that GLM's page."""
    spec = with_control_bases(spec, space.ready.portfolio)
    drafts: dict[str, Draft] = {}
    if spec.model.cann:
        base = spec.base_glm()
        glm = BaseGlm(factors=base.factors, interactions=base.interactions, model=base.model)
        drafts[base.model.kind] = Draft.of(base)
        drafts["net"] = Draft(spec.model, net_factors(spec), glm=glm)
    else:
        drafts[spec.model.kind] = Draft.of(spec)
    for kind, draft in drafts.items():
        drafts[kind] = _on_this_data(draft.with_controls(spec.controls), space)
    if spec.model.cann and _starts_from(drafts["net"], space):
        drafts = {"net": drafts["net"]}  # the GLM keeps the parts that a CANN does not take
    space.drafts |= drafts
    space.revision += 1


def _starts_from(net: Draft, space: Workspace) -> bool:
    """Whether the GLM that this CANN starts from is on its page already."""
    assert net.glm is not None
    held = space.drafts.get(net.glm.model.kind)
    return (
        held is not None and BaseGlm(factors=held.factors, interactions=held.interactions, model=held.model) == net.glm
    )


def _on_this_data(draft: Draft, space: Workspace) -> Draft:
    """The draft with its columns spelled as the data has them, and checked."""
    find = space.ready.rows.find
    draft = draft.in_every_part(lambda terms: _spelled_terms(terms, find))
    taken = space.ruled_out(draft)
    if taken:
        raise SpecError(f"These settings use {quoted(sorted(taken))} as a factor, but that column has a role.")
    draft.spec_for(space.ready)
    return draft


def _spelled_terms(terms: Terms, find: Callable[[str], str]) -> Terms:
    factors: dict[str, FactorSpec] = {}
    for name, factor in terms.factors.items():
        if find(name) in factors:
            raise SpecError(f"The spec lists the column '{find(name)}' twice among its factors. Keep one.")
        is_placed = isinstance(factor, RiskGroupsSpec)
        factors[find(name)] = factor.with_(**_spelled(factor, ("latitude", "longitude"), find)) if is_placed else factor
    pairs = [
        pair.with_(factors=tuple(map(find, pair.factors)), shapes={find(n): own for n, own in pair.shapes.items()})
        for pair in terms.interactions
    ]
    return terms.with_(factors=factors, interactions=pairs)


def _spelled(table: object, keys: tuple[str, ...], find: Callable[[str], str]) -> dict[str, Any]:
    return {key: find(getattr(table, key)) for key in keys if getattr(table, key) is not None}


def _spelled_roles(data: DataSpec, rows: Rows) -> DataSpec:
    perils = [peril.with_(**_spelled(peril, _PERIL_ROLES, rows.find)) for peril in data.perils]
    return data.with_(**_spelled(data, _ROLES, rows.find), perils=perils)


def _setup_for(spec: Spec, current: Setup) -> Setup:
    steps = _steps_for(spec, current.dataset)
    setup = current
    if (steps, spec.data, spec.split) != (current.dataset.prepare, current.data, current.split):
        try:
            setup = Setup.of(current.dataset.prepared_by(steps), spec.data, spec.split)
        except DataError as error:
            if error.code != "no_claims_file":
                raise
            raise DataError(
                "This spec joins a claims file to the policies, but the project has none. Add the claims file on the "
                "Data page and join it, then open the spec again.",
                code=error.code,
            ) from None

    # Only now are all the columns known, since the join names some of them.
    rows, steps = setup.rows, setup.dataset.prepare
    data = _spelled_roles(spec.data, rows)
    split = spec.split.with_(**_spelled(spec.split, ("column",), rows.find))
    spelled = steps.with_(rename={rows.find(name): own for name, own in steps.rename.items()})
    if (spelled, data, split) == (steps, setup.data, setup.split):
        return setup
    return Setup.of(setup.dataset.prepared_by(spelled), data, split)


def _steps_for(spec: Spec, dataset: Dataset) -> PrepareSpec:
    """The spec's preparation, and as much of the project's as makes the columns that the spec would otherwise lack."""
    steps = _with_tables_filled(spec.prepare, dataset)
    ours = dataset.prepare
    in_file = list(dataset.raw.frame.columns)
    if dataset.claims is not None:
        in_file = [name for name in in_file if name not in earlier_join(in_file)]
    at_hand = set(map(column_key, [*in_file, *made_columns(steps)]))
    lacking = [name for name in _columns_needed(spec, steps) if column_key(name) not in at_hand]

    if steps.claims is None and dataset.claims is not None:
        joined = set(map(column_key, dataset.columns)) - set(map(column_key, [*in_file, *made_columns(ours)]))
        if joined.intersection(map(column_key, lacking)):
            steps = steps.with_(claims=ours.claims)
    if steps.claims is not None:
        keys = [key_pair(key, dataset.columns)[0] for key in steps.claims.on]
        lacking += [name for name in (*keys, steps.claims.year) if name and column_key(name) not in at_hand]

    kept = needed_for(ours, lacking)
    names = {lookup.name for lookup in kept.lookups} - {lookup.name for lookup in steps.lookups}
    renamed = set(map(column_key, steps.rename))
    return steps.with_(
        lookups=(*steps.lookups, *(lookup for lookup in ours.lookups if lookup.name in names)),
        columns={name: own for name, own in kept.columns.items() if column_key(name) not in at_hand} | steps.columns,
        rename={name: own for name, own in kept.rename.items() if column_key(name) not in renamed} | steps.rename,
    )


def _columns_needed(spec: Spec, steps: PrepareSpec) -> list[str]:
    data = spec.data
    factors = [factor for terms in Draft.of(spec).all_terms for factor in terms.factors.values()]
    places = [name for f in factors if isinstance(f, RiskGroupsSpec) for name in (f.latitude, f.longitude)]
    named = [*data.roles.values(), *data.premium_columns, data.claim_date, spec.split.column, *places]
    conditions = [*data.covers, *filter(None, [steps.keep])]
    read = [name for step in in_order(steps) for name in step.reads]
    return [*filter(None, named), *sorted(Draft.of(spec).columns), *columns_read(conditions), *read]


def _with_tables_filled(steps: PrepareSpec, dataset: Dataset) -> PrepareSpec:
    """A look-up that the spec names but does not hold is the project's of that name, or else its one on those keys."""
    named = {level_key(lookup.name) for lookup in steps.lookups}
    for place, lookup in enumerate(steps.lookups):
        if lookup.table is not None:
            continue
        ours = dataset.prepare.lookups
        found = [own for own in ours if level_key(own.name) == level_key(lookup.name)]
        found = found or [own for own in ours if level_key(own.name) not in named and _matches_as(own, lookup, dataset)]
        if len(found) != 1:
            raise DataError(
                f"This spec needs the look-up table '{lookup.name}', which it does not hold and the project lacks. "
                "Add a file of that name on the Data page, then open the spec again."
            )
        if _matches_as(found[0], lookup, dataset):
            filled = found[0].with_(name=lookup.name)
            steps = steps.with_(lookups=(*steps.lookups[:place], filled, *steps.lookups[place + 1 :]))
        else:
            steps = with_tables(steps, {lookup.name: table_of(found[0])}, dataset.columns)
    return steps


def _matches_as(ours: LookupSpec, asked: LookupSpec, dataset: Dataset) -> bool:
    keys = {column_key(key_pair(key, dataset.columns)[0]) for key in asked.on}
    return not keys or keys == set(map(column_key, ours.on))


def _differences(before: Setup, after: Setup) -> list[str]:
    old, new = before.dataset.prepare, after.dataset.prepare
    changes = [words for key, words in _STEPS.items() if getattr(old, key) != getattr(new, key)]
    if before.data != after.data:
        changes.append("roles")
    if before.split != after.split:
        changes.append("split")
    return changes
