"""Where a plan came from."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import Field

from pricing_core.notices import Frozen
from pricing_core.wording import figure

#: The key of `PlanOrigin.cap_loadings` for the loading of the whole plan.
WHOLE_PLAN = ""


class PlanOrigin(Frozen):
    """What a plan was made from. No edit of the plan changes it.

    Attributes
    ----------
    model, severity_model
        The names that its models went by, in a project or as files. None where they had none.
    average_claim
        The flat amount that the model's frequency was multiplied by, if it was.
    cap_loadings
        The loadings that were worked out from the large-loss cap, by peril, or under ``""`` for the whole plan.
        A loading that differs from these was set by hand.
    imported_from
        The name of the file that the plan was read from, if it was brought into a project.
    """

    model: str | None = None
    severity_model: str | None = None
    average_claim: float | None = Field(default=None, gt=0)
    cap_loadings: dict[str, float] = Field(default_factory=dict)
    imported_from: str | None = None

    @property
    def model_names(self) -> list[str]:
        """The names of its models, the frequency model's first."""
        return [name for name in (self.model, self.severity_model) if name is not None]

    @property
    def sources(self) -> list[str]:
        """Its models and any average claim, for a sentence. Empty if the models had no names."""
        if self.average_claim is None or not self.model_names:
            return self.model_names
        return [*self.model_names, f"an average claim of {figure(self.average_claim)}"]


_OLD_AVERAGE_CLAIM = re.compile(r"From the model and an average claim of ([\d,.e+-]+)")
_OLD_CAP_LOADING = re.compile(r"The cap removed \S+ from the cost that was modelled")


def origin_from_log(changes: Iterable[Mapping[str, Any]]) -> PlanOrigin:
    """The origin of a plan that was stored without one, from the stored lines of its log.

    Such a plan has it only in the words of the lines that open the log, before any change of the user's.
    """
    average_claim = None
    cap_loadings: dict[str, float] = {}
    for change in changes:
        reason = change.get("reason", "")
        peril = change.get("peril", WHOLE_PLAN)
        if change["action"] == "Built":
            stated = _OLD_AVERAGE_CLAIM.fullmatch(reason)
            if stated is not None:
                average_claim = float(stated[1].replace(",", "")) or None
        elif change["action"] == "Loading set" and _OLD_CAP_LOADING.fullmatch(reason) and peril not in cap_loadings:
            cap_loadings[peril] = change["after"]
        else:
            break
    return PlanOrigin(average_claim=average_claim, cap_loadings=cap_loadings)
