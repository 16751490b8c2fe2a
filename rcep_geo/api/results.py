"""What `prepare`, `plan`, `evaluate` and `sweep` return."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd

from rcep_geo import schema
from rcep_geo.api.wording import spell_for_python
from rcep_geo.core.data import ResultTables
from rcep_geo.core.summary import Summary
from rcep_geo.core.text import counted, money
from rcep_geo.options.spelling import respell
from rcep_geo.output.geopackage.layers import problems_table
from rcep_geo.output.geopackage.write import save
from rcep_geo.output.gmns import write_gmns

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Prepared:
    """A network joined to its trips, as `prepare` returns it.

    Its tables are the layers of its GeoPackage.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> prepared = rcep_geo.prepare(arcs, trips)
    >>> prepared.arcs["arc_id"].tolist()
    ['bridge', 'tunnel']
    >>> prepared.to_networkx().number_of_edges("A", "B")
    2
    """

    def __init__(self, contents: ResultTables) -> None:
        self._contents = contents

    @property
    def arcs(self) -> gpd.GeoDataFrame:
        """One row for each directed arc."""
        return self._contents.arcs

    @property
    def nodes(self) -> gpd.GeoDataFrame:
        """Junctions and zone centroids."""
        return self._contents.nodes

    @property
    def zones(self) -> gpd.GeoDataFrame:
        """The zones; empty when trips run between nodes."""
        return self._contents.zones

    @property
    def demand(self) -> pd.DataFrame:
        """One row for each pair and peak."""
        return self._contents.demand

    @property
    def problems(self) -> gpd.GeoDataFrame:
        """Each thing that was dropped, repaired or doubted, with its place."""
        table = problems_table(self._contents)
        return table.assign(reason=table["reason"].map(respell))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The further layers that only some results have, such as `peak_flows`."""
        return self._contents.extras

    @property
    def assumptions(self) -> list[str]:
        """What was detected, or taken from the defaults."""
        return list(self._contents.notes.assumptions)

    @property
    def summary(self) -> Summary:
        """The status, figures and warnings, as the command line prints them in JSON."""
        return self._contents.summary

    def to_geopackage(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the styled GeoPackage, whole or not at all.

        Parameters
        ----------
        path : path
            The file to write, ending in `.gpkg`.
        overwrite : bool, default False
            Replace what is there. An input is never replaced.

        Returns
        -------
        Path
            Where it landed: beside `path`, with a warning, if another program holds that open.

        Raises
        ------
        InputError
            If it exists already, or cannot be written.
        """
        with spell_for_python(output="path"):
            self._contents = save(self._contents, Path(path), overwrite=overwrite)
        return Path(str(self.summary["output"]))

    def to_gmns(self, folder: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the network, with the plan built if there is one, and its trips as GMNS.

        Parameters
        ----------
        folder : path
            The folder to write the tables in.
        overwrite : bool, default False
            Replace what is there. An input is never replaced.

        Returns
        -------
        Path
            That folder.

        Raises
        ------
        InputError
            If it exists already, or cannot be written.
        """
        with spell_for_python(gmns="folder", output="folder"):
            write_gmns(self._contents, Path(folder), overwrite=overwrite)
        return Path(folder)

    def to_networkx(self) -> nx.MultiDiGraph:
        """Return the network as a graph.

        Returns
        -------
        networkx.MultiDiGraph
            Its edges are keyed by `arc_id`, and carry every column of `arcs`. Any banned and
            delayed turns are in `graph.graph["turns"]`, as the rows of `tables["turns"]`.
            NetworkX's own shortest paths do not heed them.
        """
        import networkx as nx

        graph = nx.MultiDiGraph(crs=self.arcs.crs)
        if "turns" in self.tables:
            graph.graph["turns"] = self.tables["turns"].to_dict("records")
        for node in self.nodes.to_dict("records"):
            if (point := node["geometry"]) is not None:
                node.update(x=point.x, y=point.y)
            graph.add_node(node.pop("node_id"), **node)
        for arc in self.arcs.to_dict("records"):
            graph.add_edge(arc["from_node"], arc["to_node"], key=arc["arc_id"], **arc)
        return graph

    def __repr__(self) -> str:
        return f"<Prepared: {len(self.arcs):,} arcs, {len(self.demand):,} pairs>"


class _Reported(Prepared):
    def to_report(
        self, path: str | PathLike[str], *, title: str | None = None, overwrite: bool = False
    ) -> Path:
        """Write the HTML page of `rcep-geo report`.

        Parameters
        ----------
        path : path
            The file to write, ending in `.html`.
        title : str, optional
            The page's heading.
        overwrite : bool, default False
            Replace what is there. An input is never replaced.

        Returns
        -------
        Path
            The page.

        Raises
        ------
        InputError
            If it exists already, or cannot be written.
        """
        from rcep_geo.output.report import write_report

        with spell_for_python(output="path"):
            return write_report(self._contents, Path(path), title=title, overwrite=overwrite)


class Plan(_Reported):
    """A plan with its network and trips, as `plan` and `evaluate` return it.

    It has all the tables and methods of `Prepared`. Its `arcs` also hold the expansions and flows.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> result = rcep_geo.plan(arcs, trips, budget=60)
    >>> result.summary["status"]
    'optimal'
    >>> result.expansions["spend"].round().tolist()
    [60.0]
    """

    @property
    def expansions(self) -> gpd.GeoDataFrame:
        """The arcs to widen, the costliest first."""
        chosen = self.arcs[self.arcs["added_vph"] > 0]
        return chosen.sort_values("spend", ascending=False, kind="stable")

    def plot(self, ax: Axes | None = None) -> Figure:
        """Map the programme in the network's CRS, or the expansions if there is none.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the map.

        Raises
        ------
        InputError
            If the network has no geometry.
        """
        from rcep_geo.output.plots.static_map import draw_plan

        with spell_for_python():
            return draw_plan(self._contents, ax)

    @property
    def programme(self) -> gpd.GeoDataFrame:
        """The whole projects to build (`is_built`), the best first, and then those left out.

        It has no rows where nothing was appraised, as on a sketch from streets. The summary then
        has no `programme`.
        """
        if "programme" in self.tables:
            return self.tables["programme"]
        blank = gpd.GeoDataFrame(columns=list(schema.PROGRAMME), geometry=[], crs=self.arcs.crs)
        return blank.astype({"is_built": bool})

    @property
    def projects(self) -> gpd.GeoDataFrame:
        """Where capacity is short: the expansions as corridors, and the city's own projects."""
        return self._contents.extras["projects"]

    def __repr__(self) -> str:
        if found := self.summary.get("programme"):
            built = f"{counted(found['projects'], 'project')} for {money(found['spent'])}"
            return f"<Plan ({self.summary['status']}): {built}>"
        spent = money(self.arcs["spend"].sum())
        return f"<Plan ({self.summary['status']}): {len(self.expansions):,} arcs for {spent}>"


class Sweep(_Reported):
    """The runs of a sweep, with the network and trips of the first.

    Examples
    --------
    With `arcs` and `trips` from the example of `plan`:

    >>> result = rcep_geo.sweep(arcs, trips, budget=[60, 80])
    >>> result
    <Sweep: 2 runs>
    >>> result.no_regret["arc_id"].tolist()
    ['tunnel']
    """

    @property
    def summary(self) -> Summary:
        """The summary of each run under `runs`, and the warnings of them all."""
        # The runs are kept with flags in their warnings, as the command line may use them again.
        summary = super().summary
        runs = [
            run | {"warnings": [respell(warning) for warning in run["warnings"]]}
            for run in summary["runs"]
        ]
        return summary | {"runs": runs}

    @property
    def runs(self) -> pd.DataFrame:
        """One row for each run: its budget and other values, its programme's and plans' figures."""
        return self._contents.extras["runs"]

    @property
    def programmes(self) -> pd.DataFrame | None:
        """The projects that each run's programme builds; None if no run has a programme."""
        return self._contents.extras.get("run_programmes")

    @property
    def no_regret(self) -> gpd.GeoDataFrame:
        """The arcs that any run widens, those chosen most often first."""
        return self._contents.extras["no_regret"]

    def plot(self) -> Figure:
        """Plot the programme's worth against the budget, or without one the travel time.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure.
        """
        from rcep_geo.output.plots.sweep import budget_chart

        return budget_chart(self.runs, self._contents.currency)

    def __repr__(self) -> str:
        return f"<Sweep: {len(self.runs):,} runs>"
