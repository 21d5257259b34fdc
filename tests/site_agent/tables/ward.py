"""One small table, what reading it must give, and ways to read others."""

import numpy as np
import pandas as pd
import pytest

from cocfed_shared.documents.model import Model
from cocfed_shared.documents.refusals import Refusal
from cocfed_site.tables import Source, read_table

CITIES = ["Genève", "Zürich"]
MODEL = Model(
    family="logistic",
    formula="died ~ age + bmi + city + stage",
    levels={"city": CITIES, "stage": [1, 2]},
)
CSV = """\
id,age,bmi,city,stage,died
p1,71,24.5,Genève,1,1
p2,58,31.25,Zürich,2,0
p3,64,,Zürich,1,0
p4,80,19.3,Zürich,1,1
p5,47,22,Genève,2,0
"""
NUMBERS = {"died": [1, 0, 1, 0], "age": [71, 58, 80, 47], "bmi": [24.5, 31.25, 19.3, 22]}
FACTORS = {"city": [0, 1, 1, 0], "stage": [0, 1, 0, 1]}


def frame():
    return pd.DataFrame(
        {
            "id": ["p1", "p2", "p3", "p4", "p5"],
            "age": [71, 58, 64, 80, 47],
            "bmi": [24.5, 31.25, np.nan, 19.3, 22],
            "city": ["Genève", "Zürich", "Zürich", "Zürich", "Genève"],
            "stage": [1, 2, 1, 1, 2],
            "died": [1, 0, 0, 1, 0],
        }
    )


def assert_is_the_ward(table):
    assert table.n == 4
    assert any(note.startswith("Dropped 1 of 5 rows") for note in table.notes)
    assert {name: values.tolist() for name, values in table.numbers.items()} == NUMBERS
    assert {name: values.tolist() for name, values in table.factors.items()} == FACTORS


def saved(folder, content):
    path = folder / "ward.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(path, model=MODEL, **settings):
    return read_table(Source.parse({"path": path, **settings}), model)


def refusal(path, model=MODEL, **settings):
    with pytest.raises(Refusal) as caught:
        read(path, model, **settings)
    return caught.value


def one_column(folder, cells, levels=None, delimiter=";", **settings):
    """What the cells of a column `x` are read as: numbers, or the names of `levels`."""
    rows = [f'1{delimiter}"{cell}"' for cell in cells]
    path = saved(folder, "\n".join([f"y{delimiter}x", *rows]))
    model = Model(family="linear", formula="y ~ x", levels={"x": levels} if levels else {})
    table = read(path, model, **settings)
    return [levels[i] for i in table.factors["x"]] if levels else table.numbers["x"].tolist()
