"""Write the tables of docs/output.md from the schema: `python tests/support/output_docs.py`."""

import re
from pathlib import Path

from rcep_geo import schema
from rcep_geo.core.text import listing

PAGE = Path(__file__).parents[2] / "docs/output.md"


def make_table(header, rows):
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return "\n".join(lines)


def describe_layers():
    rows = []
    for name, spec in schema.LAYER_SPECS.items():
        holds = ". ".join(filter(None, (spec.description, spec.details)))
        plain_look = "Plain blue" if spec.shape else "A table"
        rows.append((f"`{name}`", holds, spec.drawn_as or plain_look))
    return make_table(("Layer", "Holds", "Drawn as"), rows)


def describe_columns():
    """Give each column once, under the first layer that has it."""
    blocks, described = [], set()
    for first, spec in schema.LAYER_SPECS.items():
        alike = [
            name for name, other in schema.LAYER_SPECS.items() if other.columns == spec.columns
        ]
        if first != alike[0]:
            continue
        blocks.append("### " + " and ".join(f"`{name}`" for name in alike))
        known = [name for name, column in spec.columns.items() if (name, column) in described]
        if known:
            blocks.append(f"As above: {listing((f'`{name}`' for name in known), len(known))}.")
        always, sometimes = [], []
        for name, column in spec.columns.items():
            if name not in known:
                rows = sometimes if column.may_be_absent else always
                rows.append((f"`{name}`", column.alias, column.meaning))
        header = ("Column", "Name in QGIS", "Meaning")
        if always:
            blocks.append(make_table(header, always))
        if sometimes:
            blocks += ["Only some files have these.", make_table(header, sometimes)]
        described.update(spec.columns.items())
    return "\n\n".join(blocks)


def describe_problems():
    kinds = [(f"`{kind}`", spec.label) for kind, spec in schema.PROBLEM_SPECS.items()]
    return make_table(("`kind` of `problems`", "Legend"), kinds)


def fill_page(text):
    """Replace what lies between each `<!-- schema: NAME -->` and its `<!-- end -->`."""
    parts = {
        "layers": describe_layers(),
        "columns": describe_columns(),
        "problems": describe_problems(),
    }
    for name, part in parts.items():
        before, _, after = re.split(f"(?s)<!-- schema: {name} -->(.*?)<!-- end -->", text)
        text = f"{before}<!-- schema: {name} -->\n\n{part}\n\n<!-- end -->{after}"
    return text


if __name__ == "__main__":
    PAGE.write_text(fill_page(PAGE.read_text(encoding="utf-8")), encoding="utf-8", newline="\n")
