import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from PIL import Image

from tallyhand.jobs import export_results
from tallyhand.jobs.results import PAGES, READINGS, ResultFolder, RunRecord, remember, stage
from tallyhand.pipeline.base import value_of
from tallyhand.pipeline.deciding.dittos import inherited, repeats
from tallyhand.pipeline.layout import load_layout

LAYOUTS = {
    "People": """
        fields.county = { box = [0, 0, 50, 20], kind = "text" }
        fields.sheet = { box = [50, 0, 50, 20] }
        fields.side = { box = [100, 0, 50, 20], words = ["A", "B"] }
        [tables.people]
        rows = 4
        y = [20, 100]
        columns.family = { x = [0, 50] }
        columns.name = { x = [50, 100], kind = "text", ditto = "surname" }
        columns.relation = { x = [100, 150], words = ["Head", "Wife", "Son"] }
        columns.age = { x = [150, 200] }
        columns.birthplace = { x = [200, 250], words = "birthplace", ditto = true }
    """,
    "Farms: 1880/81": """
        [tables.farms]
        rows = 4
        y = [20, 100]
        first_line = 11
        columns.acres = { x = [0, 50] }
    """,
    "Numbered": """
        [tables.people]
        rows = 4
        y = [20, 100]
        columns.line = { x = [0, 50] }
        columns.age = { x = [50, 100] }
    """,
}


@pytest.fixture
def exported(tmp_path):
    def table(folder, **options):
        export_results(folder, tmp_path / "table.parquet", **options)
        return pq.read_table(tmp_path / "table.parquet").to_pylist()

    return table


@pytest.fixture
def as_read(tmp_path):
    """Makes a result folder of pages such as ("People", "Lee,7,A", "1,Ray Tom,Head,40,Pa").

    After the layout come its single fields, and then its rows. A text that ends in ? is a guess.
    """
    Image.new("L", (250, 100), 255).save(tmp_path / "blank.png")
    layouts = {}
    for name, text in LAYOUTS.items():
        (tmp_path / "form.toml").write_text(f'name = "{name}"\nreference = "blank.png"\n{text}')
        layouts[name] = load_layout(tmp_path / "form.toml")

    def make(*pages):
        (folder := ResultFolder(tmp_path / "read")).create()
        remember(folder, {}, list(layouts.values()))
        entries, readings = [], []
        with RunRecord(folder, {"forms": {n: described(f) for n, f in layouts.items()}}) as run:
            for number, (name, *lines) in enumerate(pages, 1):
                key = {"source": f"{number}.png", "page": 1, "run": run.id}
                about = {"status": "read", "layout": name, "width": 250, "height": 100}
                entries.append(key | about | {"source_pages": 1, "max_error": 0.01, "form": 1})
                readings += [key | field for field in fields_of(layouts[name], *lines)]
            tables = {"pages": (entries, PAGES), "readings": (readings, READINGS)}
            part = run.new_part()
            stage(folder, part, {name: pa.Table.from_pylist(*t) for name, t in tables.items()})
            folder.publish(part)
        return tmp_path / "read"

    return make


def described(layout):
    tables = {name: title for title, table in layout.tables.items() for name in table.columns}
    return {n: {"table": tables.get(n), "kind": e.kind} for n, e in layout.expected.items()}


def fields_of(layout, heading, *lines):
    (table,), above = layout.tables.values(), {}
    rows = [(None, layout.fields, heading)]
    rows += [(n, table.columns, (*lines, *[""] * 4)[n - 1]) for n in range(1, 5)]
    for row, names, line in rows:
        for column, (name, given) in enumerate(
            zip(names, line.split(",") + [""] * 5, strict=False)
        ):
            expected, text = layout.expected[name], given.removesuffix("?")
            value = value_of(text)
            field = {
                **{"field": name, "row": row, "text": text, "reason": None, "model": "m"},
                "alternatives": [],
                "value": None if value is None else float(value),
                "meaning": expected.words and expected.words.meaning_of(text),
                "status": "review" if given != text else "accepted" if text else "blank",
                "confidence": 0.5 if given != text else 0.999,
                **{"x": 50 * column, "y": 20 * (row or 0), "width": 50, "height": 20},
            }
            if repeats(text, expected):
                field |= inherited(text, above[name], expected)
                field["confidence"] *= above[name]["confidence"]
                field["status"] = above[name]["status"]
            yield (above := above | {name: field})[name]
