"""The traffic against counts: its errors in all, by volume, and across screenlines."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from rcep_geo.core.count_errors import geh, label_errors, measure_errors
from rcep_geo.core.data import ResultTables
from rcep_geo.core.wording import word
from rcep_geo.output.plots.counts import counts_chart

_USUAL_RMSE_PCT = {1000: 100, 5000: 45, 10_000: 34, 20_000: 26, 35_000: 21}
"""By daily count, the most that Ohio's Department of Transportation accepts."""
_GROUPS = {
    "Under 2,500": 2500,
    "2,500 to 7,500": 7500,
    "7,500 to 15,000": 15_000,
    "15,000 to 27,500": 27_500,
    "27,500 or more": np.inf,
}
"""The upper limit of each group of daily counts. Each group spans one of Ohio's volumes."""
_WORST = 8


def section(contents: ResultTables) -> dict[str, Any] | None:
    """Gather the errors against the counts. Fitted trips are judged on counts held out."""
    summary, table = contents.summary.get("counts"), contents.extras.get("counts")
    if summary is None or table is None:
        return None
    is_fitted = summary["moved"] is not None
    column = "held_out_vph" if is_fitted else "modelled_vph"
    used = table[table[column].notna()].assign(model=table[column])
    panels = {"modelled_vph": "Modelled"}
    if is_fitted:
        panels = {"before_vph": "Modelled before the fit", column: "Modelled, held out of the fit"}
    facts = contents.facts
    return {
        "fit": word("counts_fit", {"moved": facts.moved}) if facts.was_fit_tried else "",
        "is_fitted": is_fitted,
        "errors": label_errors(summary),
        "unmatched": summary["unmatched"],
        "plot": counts_chart(used, panels),
        "groups": _by_volume(used, contents.options["peak_share"]),
        "screenlines": _by_screenline(used),
        "worst": _worst(used),
    }


def _by_volume(counts: pd.DataFrame, peak_share: float) -> list[dict[str, Any]]:
    daily = counts["count_vph"] / peak_share
    group = pd.cut(daily, [0, *_GROUPS.values()], right=False, labels=list(_GROUPS))
    rows = []
    for label, members in counts.groupby(group, observed=True):
        if errors := measure_errors(members["model"].to_numpy(), members["count_vph"].to_numpy()):
            typical = np.log(daily[members.index].mean())
            usual = np.interp(typical, np.log(list(_USUAL_RMSE_PCT)), [*_USUAL_RMSE_PCT.values()])
            rows.append({"label": label, "counts": len(members), "usual": usual, **errors})
    return rows


def _by_screenline(counts: pd.DataFrame) -> list[dict[str, Any]]:
    sums = counts.groupby("screenline").agg(
        counts=("model", "size"), counted=("count_vph", "sum"), model=("model", "sum")
    )
    sums = sums[sums["counted"] > 0].reset_index()
    return list(sums.assign(error=sums["model"] / sums["counted"] - 1).to_dict("records"))


def _worst(counts: pd.DataFrame) -> list[dict[str, Any]]:
    table = counts.assign(
        geh=geh(counts["model"].to_numpy(), counts["count_vph"].to_numpy()),
        label=counts["name"].fillna("Arc " + counts["arc_ids"].astype(str)),
        station=counts["station"].fillna(""),
    )
    return list(table.nlargest(_WORST, "geh").to_dict("records"))
