from cocfed_site.tables import ColumnDescription, Source, describe
from tests.site_agent.tables.ward import CSV, saved


def described(folder, content, columns=None, **settings):
    description = describe(Source(path=saved(folder, content), **settings), columns)
    return {column.name: column for column in description.columns}


def test_columns_are_described_as_a_study_would_see_them(tmp_path):
    columns = described(tmp_path, CSV, rename={"city": "town"}, missing_by_column={"age": [80]})
    assert list(columns) == ["id", "age", "bmi", "town", "stage", "died"]
    assert (columns["age"].missing, columns["age"].range) == (1, (47, 71))
    assert columns["town"] == ColumnDescription("town", "factor", 0, {"Genève": 2, "Zürich": 3})
    assert columns["died"] == ColumnDescription("died", "number", 0, {"0": 3, "1": 2}, (0, 1))


def test_a_faulty_column_is_reported_beside_the_others(tmp_path):
    columns = described(tmp_path, "age,x,x,spare\n> 89,1,2,\n70,3,4,n/a\n")
    assert "`> 89` in row 2" in columns["age"].problem
    assert (columns["x (#2)"].range, columns["x (#3)"].range) == ((1, 3), (2, 4))
    assert columns["spare"] == ColumnDescription("spare", "empty", 2)


def test_identifiers_are_not_listed_as_levels(tmp_path):
    content = "name,age\n" + "".join(f"patient {i},{i}\n" for i in range(40))
    assert described(tmp_path, content, ["name"]) == {"name": ColumnDescription("name", "text", 0)}
