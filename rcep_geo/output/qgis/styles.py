"""Turn a layer's record, legend and labels into QGIS's XML, through `templates/`."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import jinja2

from rcep_geo.output.qgis.labels import LABELS
from rcep_geo.output.qgis.legends import Layer, make_legend

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def layer_style(layer: Layer) -> str:
    """Return a layer's QML: field aliases and, if it is drawn, its legend, labels and map tip."""
    return render("layer.qml", style=gather_style(layer))


def gather_style(layer: Layer) -> dict[str, Any]:
    """Return what the template `style.xml` needs."""
    columns = {key: c for key, c in layer.spec.columns.items() if key in layer.table}
    tip = tuple(columns) if layer.spec.tip is None else layer.spec.tip
    is_labelled = layer.name in LABELS and layer.shape
    return {
        "columns": columns,
        "title": _choose_title(layer),
        "shape": layer.shape,
        "rules": make_legend(layer) if layer.shape else [],
        "labels": LABELS[layer.name](layer.table) if is_labelled else None,
        "tip": render_map_tip(layer, tip) if layer.shape else "",
        "locked": not layer.spec.is_editable,
    }


def render_map_tip(
    layer: Layer, columns: tuple[str, ...], figures: dict[str, str] | None = None
) -> str:
    """Return the HTML of a map tip: some figures, as expressions by label, then some columns."""
    rows = [(label, expression, True) for label, expression in (figures or {}).items()]
    rows += [_make_tip_row(layer, key) for key in columns if key in layer.table]
    # QGIS takes the text as it is up to each [% %], and the labels are string literals within.
    literal = {ord(sign): f"&#{ord(sign)};" for sign in "&<>'\"\\[]%"}
    rows = [(label.translate(literal), value, is_number) for label, value, is_number in rows]
    return render("map_tip.txt", title=_choose_title(layer), rows=rows)


def _choose_title(layer: Layer) -> str:
    """Return the expression that names a feature, in lists and atop its map tip."""
    present = (key for key in layer.spec.columns if key in layer.table)
    return layer.spec.title or next(present, "fid")


def _make_tip_row(layer: Layer, key: str) -> tuple[str, str, bool]:
    """Return a column's label, its expression, and whether that is a number."""
    column = layer.spec.columns[key]
    if column.kind == "flag":
        return column.alias, f"if({key}, 'yes', NULL)", False
    if column.shown_as == "share":
        return f"{column.alias} (%)", f"100 * {key}", True
    unit = f" ({layer.currency})" if column.shown_as == "money" and layer.currency else ""
    return column.alias + unit, key, column.kind == "number"


def render(template: str, **values: Any) -> str:
    """Fill a template. All but the `.txt` ones, which hold QGIS expressions, are escaped."""
    return _NOT_XML.sub("\ufffd", _templates().get_template(template).render(**values))


@cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("rcep_geo.output.qgis"),
        autoescape=jinja2.select_autoescape(disabled_extensions=["txt"], default=True),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
