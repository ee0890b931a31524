"""``pricing impact`` and ``stale``."""

from pathlib import Path
from typing import Annotated, Literal

import pandas as pd
import typer

from pricing_app.commands.joining import Joins, joins_files, read_inputs
from pricing_app.commands.reading import reads_files
from pricing_app.commands.terminal import DataFile, check_out, say, tell, text_table
from pricing_core import api, rating
from pricing_core.errors import SpecError
from pricing_core.files.reading import ReadOptions
from pricing_core.files.writing import write_table
from pricing_core.rating.actuals import data_spec_of
from pricing_core.rating.in_force import spec_in_force
from pricing_core.titles import money, signed, times
from pricing_core.wording import counted, figure, percent

#: The exit status for a plan that is out of date. An error gives 1, and wrong usage 2.
OUT_OF_DATE = 3

PlanFile = Annotated[Path, typer.Argument(metavar="PLAN", help="A .plan file, or a Factor, Level, Relativity table.")]


@reads_files
@joins_files
def impact(
    plan_file: PlanFile,
    data: DataFile,
    premium: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Today's premium. By default the spec's.")
    ] = None,
    premium_basis: Annotated[
        Literal["yearly", "earned"] | None, typer.Option(help="A yearly rate, or earned over the row's exposure.")
    ] = None,
    against: Annotated[Path | None, typer.Option(metavar="PLAN", help="Compare with this plan instead.")] = None,
    exposure: Annotated[str | None, typer.Option(metavar="COLUMN", help="Years. By default the spec's.")] = None,
    peril: Annotated[str | None, typer.Option(help="Compare one peril alone.")] = None,
    most_rise: Annotated[float | None, typer.Option(help="The cap on rises, as a share such as 0.1.")] = None,
    most_fall: Annotated[float | None, typer.Option(help="The cap on falls, as a share such as 0.1.")] = None,
    keep_total: Annotated[
        bool, typer.Option("--keep-total", help="Scale the base rates so that the total after the caps is today's.")
    ] = False,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Show the change for each level; repeat for more.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write each row's premiums: CSV, or .parquet.")
    ] = None,
    balanced_plan: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the plan with the balancing factor to this .plan file.")
    ] = None,
    *,
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Show who pays more or less under a plan than today, or than under another plan."""
    for path in (out, balanced_plan):
        check_out(path, plan_file, data, *filter(None, [against]), *joins.files)
    if against is not None and (premium or premium_basis):
        raise SpecError("Compare with today's premium (--premium) or with another plan (--against), not with both.")
    if balanced_plan is not None and not keep_total:
        raise SpecError("There is a balancing factor for --balanced-plan only with --keep-total.")
    _check_plan_name(balanced_plan)
    plan = api.load_plan(plan_file)
    spec = spec_in_force(plan)
    inputs = read_inputs(data, reading, joins, spec)
    has_other_tables = inputs.others.claims is not None or inputs.others.lookups
    if has_other_tables and exposure is not None:
        raise SpecError("With --claims or --lookup the exposure is the spec's, so leave out --exposure.")
    found = rating.plan_impact(
        plan,
        inputs.prepared(spec).portfolio if has_other_tables else inputs.policies,
        against=premium if against is None else api.load_plan(against),
        peril=peril,
        most_rise=most_rise,
        most_fall=most_fall,
        keep_total=keep_total,
        premium_basis=premium_basis,
        exposure=exposure,
    )
    tell(notice for notice in found.notices if not notice.warning)
    tables = [found.by_column(column).rename(columns={"level": "level of " + column}) for column in by or ()]
    if out is not None:
        write_table(found.by_row(), out)
        say(f"Wrote {counted(len(found.old), 'row')} to {out}")
    if balanced_plan is not None:
        rating.with_balancing_factor(plan, found, reason="To keep today's total").save(balanced_plan)
        say(f"Wrote {balanced_plan}. The caps on change are not part of it.")
    figures = _figures(plan, found, {"Cap on rises": most_rise, "Cap on falls": most_fall}, keep_total=keep_total)
    changes = found.distribution().drop(columns="direction").rename(columns={"change": "change_in_premium"})
    print("\n\n".join(map(text_table, [figures, changes, *tables])))


def _figures(
    plan: rating.Plan, found: rating.Impact, caps: dict[str, float | None], *, keep_total: bool
) -> pd.DataFrame:
    summary = found.summary()
    total = money if plan.target == "risk_premium" else figure
    lines = {
        "Rows compared": f"{found.portfolio.row_count:,}",
        "Total now": total(summary["old_total"]),
        "New total": total(summary["new_total"]),
        "Change in total": signed(summary["change"]),
        "Pay more": percent(summary["pay_more"]),
        "Pay less": percent(summary["pay_less"]),
    }
    given = {title: percent(cap) for title, cap in caps.items() if cap is not None}
    has_caps = bool(given)
    if has_caps:
        lines |= given
        lines["At a cap"] = percent(summary["at_a_cap"])
    if has_caps or keep_total:
        lines["Change without caps" if has_caps else "Change without balancing"] = signed(summary["uncapped_change"])
    if keep_total:
        lines["Balancing factor"] = times(found.balancing_factor, 4)
    if found.referred:
        lines["Referred, and left out"] = f"{found.referred:,}"
    return pd.DataFrame({"figure": list(lines), "value": list(lines.values())})


@reads_files
@joins_files
def stale(
    plan_file: Annotated[Path, typer.Argument(metavar="PLAN", help="A .plan file.")],
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Its model as it is now, or the net that it was distilled from."),
    ] = None,
    severity: Annotated[Path | None, typer.Option(metavar="MODEL", help="Its severity model as it is now.")] = None,
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="The portfolio as it is now.")] = None,
    *,
    joins: Joins,
    reading: ReadOptions,
) -> None:
    """Say whether a plan is out of date. The exit status is 0 if it is not, and 3 if it is."""
    if model is None and severity is None and data is None:
        raise SpecError("Give --model, --severity or --data to check the plan against.")
    if data is None and joins.files:
        raise SpecError("Any file that is joined needs the portfolio. Give it with --data.")
    plan = api.load_plan(plan_file)
    models = [None if path is None else api.load_model(path) for path in (model, severity)]
    portfolio = None
    if data is not None:
        spec = data_spec_of(plan)
        portfolio = read_inputs(data, reading, joins, spec).prepared(spec).portfolio
    reasons = rating.staleness(plan, *models, data=portfolio)
    print("The plan is out of date." if reasons else "The plan is up to date.")
    for reason in reasons:
        print(f"  {reason}")
    if reasons:
        raise typer.Exit(OUT_OF_DATE)


def _check_plan_name(path: Path | None) -> None:
    if path is not None and path.suffix.lower() != ".plan":
        raise SpecError(f"Cannot write a plan to '{path}'. End its name in .plan.")
