"""Assign a GMNS export in AequilibraE 2: python assign_in_aequilibrae.py FOLDER [DEMAND.csv].

AequilibraE's own importer merges the two directions of a road and takes a lane's capacity for
the link's. This script builds its network from the same files, link for link.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.routing import Network
from aequilibrae.traffic import TrafficAssignment, TrafficClass
from aequilibrae.traffic.vdf import bpr

LEAST_MINUTES = 1e-6  # AequilibraE refuses a time of 0.
NODES_OF_A_TURN = ["from_node", "via_node", "to_node"]


def read_links(folder):
    """Return one AequilibraE link for each row, with the capacity of all its lanes."""
    rows = pd.read_csv(folder / "link.csv", low_memory=False)
    links = {
        "link_id": rows["link_id"],
        "a_node": rows["from_node_id"],
        "b_node": rows["to_node_id"],
        "minutes": rows["VDF_fftt1"].clip(lower=LEAST_MINUTES),
        "capacity": rows["capacity"] * rows["lanes"],
        "alpha": rows["VDF_alpha1"],
        "beta": rows["VDF_beta1"],
    }
    return pd.DataFrame(links)


def read_turns(folder, links, centroids):
    """Return the banned and delayed turns, which AequilibraE names by three nodes."""
    if not (folder / "movement.csv").exists():
        return None
    listed = pd.read_csv(folder / "movement.csv")
    if listed.empty:
        return None
    arriving = links.rename(columns={"link_id": "ib_link_id", "a_node": "from_node"})
    leaving = links.rename(columns={"link_id": "ob_link_id", "b_node": "to_node"})
    arriving = arriving[arriving["b_node"].isin(set(listed["node_id"]) - set(centroids))]
    turns = arriving.merge(leaving, left_on="b_node", right_on="a_node")
    turns = turns.rename(columns={"b_node": "via_node"})
    turns = turns.merge(listed, how="left", on=["ib_link_id", "ob_link_id"])
    turns["penalty"] = (turns["penalty"] / 60).fillna(np.inf)  # What is not listed is banned.
    turns = turns[[*NODES_OF_A_TURN, "penalty"]].drop_duplicates()
    if (mixed := turns.duplicated(NODES_OF_A_TURN)).any():
        nodes = sorted(set(turns["via_node"][mixed]))
        sys.exit(f"Parallel links have different turns at the nodes {nodes}. Split one of each.")
    return turns[turns["penalty"] > 0]


def build_network(folder):
    """Return the network, and the centroid of each zone.

    Routes may cross all of AequilibraE's centroids or none, so a zone on a node that they may
    cross gets a centroid of its own, joined to that node by links that take no time.
    """
    nodes, links = pd.read_csv(folder / "node.csv"), read_links(folder)
    is_centroid, is_zone = nodes["node_type"] == "centroid", nodes["zone_id"].notna()
    if "through_traffic" in nodes:
        is_centroid &= ~nodes["through_traffic"]
    nodes["centroid"] = nodes["node_id"] + np.where(is_centroid, 0, nodes["node_id"].max())
    centroids = np.sort(nodes["centroid"][is_centroid | is_zone])
    turns = read_turns(folder, links, centroids)

    ends = nodes.loc[is_zone & ~is_centroid, ["node_id", "centroid"]].to_numpy()
    added = pd.DataFrame(np.r_[ends, ends[:, ::-1]], columns=["a_node", "b_node"])
    added = added.assign(minutes=LEAST_MINUTES, capacity=1.0, alpha=0.0, beta=1.0)
    added["link_id"] = links["link_id"].max() + 1 + np.arange(len(added))
    links = pd.concat([links, added], ignore_index=True).assign(direction=1, modes="c")
    network = Network(links, centroids=centroids, turn_restrictions=turns, allow_uturns=True)
    return network, nodes[is_zone].set_index("zone_id")["centroid"]


def assign(folder, demand="demand.csv", gap=1e-5):
    """Return the links with their `flow` and `time` at equilibrium, and the total minutes."""
    folder = Path(folder)
    network, centroid_of = build_network(folder)
    trips, index = pd.read_csv(folder / demand), pd.Index(network.centroids)
    cells = tuple(index.get_indexer(trips[f"{end}_zone_id"].map(centroid_of)) for end in "od")
    table = np.zeros((len(index), len(index)))
    np.add.at(table, cells, trips["volume"].to_numpy(float))
    matrix = AequilibraeMatrix(index=network.centroids)
    matrix["trips"] = table

    assignment = TrafficAssignment(
        network=network,
        classes=[TrafficClass(name="car", mode="c", cost="minutes", demand=matrix)],
        time_field="minutes",
        capacity_field="capacity",
        vdf=bpr,
        name_mapping={"alpha": "alpha", "beta": "beta"},
        algorithm="bfw",
    )
    found = assignment.execute(max_iterations=1000, rgap=gap)
    if (reached := assignment.assignment.rgap) > gap:
        print(f"The relative gap is still {reached:.1e}.", file=sys.stderr)
    cars = assignment.class_results["car"]
    if cars.unassigned_demand:
        print(f"{cars.unassigned_demand:,.0f} trips have no route.", file=sys.stderr)
    links = network.links.set_index("link_id")
    links = links.assign(flow=found["trips_ab"], time=found["Congested_Time_AB"])
    return links, (links["flow"] * links["time"]).sum() + cars.total_turn_penalty


if __name__ == "__main__":
    print(f"Total time: {assign(*sys.argv[1:3])[1]:,.0f} vehicle-minutes")
