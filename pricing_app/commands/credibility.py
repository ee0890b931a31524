"""``pricing credibility``."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from pricing_app.commands.reading import option_group, reads_files
from pricing_app.commands.terminal import Spoken, check_out, tell
from pricing_app.tool_tables import as_json, printed
from pricing_core.api import load_model
from pricing_core.credibility import Credibility, CredibilityTree, simulate_fleets
from pricing_core.credibility.complement import with_prediction
from pricing_core.credibility.panel import whole_log
from pricing_core.credibility.roles import complete_roles
from pricing_core.credibility.straub import blend
from pricing_core.credibility.tree import USUAL, Growth, grow_tree
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions, TableFile, read_path
from pricing_core.files.writing import write_table
from pricing_core.wording import figure

MOST_PRINTED = 50


def _roles(
    group: Annotated[str | None, typer.Option(metavar="COLUMN", help="Columns are by default found by name.")] = None,
    period: Annotated[str | None, typer.Option(metavar="COLUMN", help="'none' makes each row an observation.")] = None,
    rate: Annotated[str | None, typer.Option(metavar="COLUMN", help="Experience per unit of weight.")] = None,
    total: Annotated[str | None, typer.Option(metavar="COLUMN", help="Experience to divide by the weight.")] = None,
    weight: Annotated[str | None, typer.Option(metavar="COLUMN", help="'none' counts each row as one.")] = None,
    complement: Annotated[str | None, typer.Option(metavar="COLUMN", help="Prior rates, in place of the mean.")] = None,
    power: Annotated[float, typer.Option(help="Variance follows the complement to this power.")] = 1.0,
    poisson: Annotated[bool, typer.Option("--poisson", help="Take the within variance as Poisson.")] = False,
) -> dict[str, Any]:
    columns = {
        "group": group,
        "period": period,
        "rate": rate,
        "total": total,
        "weight": weight,
        "complement": complement,
    }
    given = {role: None if name == "none" else name for role, name in columns.items() if name is not None}
    return given | {"power": power, "within": "poisson" if poisson else "estimated"}


def _growth(
    max_depth: Annotated[int, typer.Option(help="The tree's greatest depth.")] = USUAL.max_depth,
    min_groups: Annotated[int, typer.Option(help="The least number of groups in a leaf.")] = USUAL.min_groups,
    folds: Annotated[int, typer.Option(help="For pruning the tree.")] = USUAL.folds,
    lowest_error: Annotated[bool, typer.Option("--lowest-error", help="Prune less cautiously.")] = False,
    seed: Annotated[int, typer.Option(help="For dealing the periods among the folds.")] = USUAL.seed,
) -> Growth:
    return Growth.build(
        {"max_depth": max_depth, "min_groups": min_groups, "folds": folds, "lowest_error": lowest_error, "seed": seed}
    )


@reads_files
@option_group("growth", _growth)
@option_group("roles", _roles)
def credibility(
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="A row for each group and period.")] = None,
    sample: Annotated[bool, typer.Option("--sample", help="Use simulated fleets in place of a file.")] = False,
    model: Annotated[Path | None, typer.Option(metavar="FILE", help="A fitted model, as the complement.")] = None,
    target: Annotated[str | None, typer.Option(help="The model's frequency, severity or risk_premium.")] = None,
    tree: Annotated[bool, typer.Option("--tree", help="Grow a credibility tree.")] = False,
    covariate: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Split on this; repeat for more.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the groups: CSV, or .parquet.")] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    *,
    roles: dict[str, Any],
    growth: Growth,
    reading: ReadOptions,
) -> None:
    """Blend each group's experience with the collective's, by Bühlmann-Straub or a credibility tree."""
    if sample == (file is not None):
        raise SpecError("Give either a file of experience or --sample.")
    if (model and "complement" in roles) or (target and not model):
        raise SpecError("The complement is either a column (--complement) or a model's prediction (--model, --target).")
    if growth != USUAL and not (tree or covariate):
        raise SpecError("The options for growing and pruning a tree have no effect without --tree.")
    if roles["power"] != 1 and not (model or roles.get("complement")):
        raise SpecError("--power has no effect without a complement (--complement or --model).")
    check_out(out, *filter(None, [file, model]))
    table = read_path(file, reading) if file else TableFile(simulate_fleets())
    frame = table.frame
    notices = table.notices
    result: Credibility | CredibilityTree
    try:
        columns = complete_roles(frame, roles)
        if model is not None:
            frame, predicted, of_model = with_prediction(frame, load_model(model), target, columns.group)
            columns = columns.with_(complement=predicted)
            notices += of_model
        if tree or covariate:
            result = grow_tree(frame, columns, covariate or None, growth, Spoken())
        else:
            result = blend(frame, columns)
        notices = whole_log(notices, result.notices)
    finally:
        tell(notices)  # how the file was read often explains an error
    if out is not None:
        write_table(result.groups, out)
    if json:
        print(as_json(_structure(result) | {"columns": result.roles.columns, "groups": result.groups}, notices))
    else:
        _print(result)


def _structure(result: Credibility | CredibilityTree) -> dict[str, Any]:
    if isinstance(result, CredibilityTree):
        return {"leaves": result.leaves, "pruning": result.pruning}
    return {
        name: getattr(result, name)
        for name in ("collective_mean", "within_variance", "between_variance", "between_estimate")
    }


def _print(result: Credibility | CredibilityTree) -> None:
    print("Columns: " + ", ".join(f"{role} {name!r}" for role, name in result.roles.columns.items()))
    print(f"What is blended: {result.roles.rate_title}")
    if isinstance(result, CredibilityTree):
        branches = ["· " * (int(node.node).bit_length() - 1) + node.branch for node in result.nodes.itertuples()]
        drawn = result.nodes.assign(branch=branches, leaf=result.nodes["leaf"].replace(0, pd.NA).astype("Int64"))
        print(printed("Tree", drawn.drop(columns=["node", "rule"])))
        print(printed("Pruning", result.pruning.assign(chosen=result.pruning["chosen"].map({True: "Yes", False: ""}))))
    else:
        print(
            f"Collective mean {figure(result.collective_mean)}, within variance "
            f"{figure(result.within_variance)}, between variance {figure(result.between_variance)}, "
            f"half credibility at {figure(result.k)} ({result.k_unit})"
        )
    print(printed("Groups", result.groups.head(MOST_PRINTED)))
    if len(result.groups) > MOST_PRINTED:
        print(f"  The first {MOST_PRINTED} of {len(result.groups):,} groups. --out and --json give them all.")
