"""Plan under both models, check each plan with selfish drivers, and hand one over as GMNS."""

from pathlib import Path

import rcep_geo

study = Path(__file__).resolve().parents[1] / "data" / "demo" / "study.toml"
plans = {model: rcep_geo.plan(study, congestion=model, rank=0) for model in ("capacity", "bpr")}
for model, plan in plans.items():
    worst = plan.summary["equilibrium"]["worst_case"]
    print(
        f"{model}: widens {len(plan.expansions)} arcs, promises {worst['promised'] / 60:,.0f} "
        f"vehicle-hours in the worst case, and saves {worst['saved'] / 60:,.0f} at equilibrium"
    )
print("For another model:", plans["bpr"].to_gmns("congestion_gmns", overwrite=True))
