import pytest

from cocfed_shared.files import read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_notepad_or_powershell_saves_it(tmp_path, encoding):
    path = tmp_path / "site.toml"
    path.write_text('state = "Québec"\n', encoding, newline="\r\n")
    assert read_toml(path) == {"state": "Québec"}
