import shutil

import pytest

from whenwhere.report import assets

FILES = [file for file in assets.FOLDER.iterdir() if file.is_file() and file.suffix != ".py"]


@pytest.mark.parametrize("name", sorted(file.name for file in FILES))
def test_an_edit_to_any_file_of_the_page_changes_the_digest(name, tmp_path, monkeypatch):
    before = assets.assets_digest()
    monkeypatch.setattr(assets, "FOLDER", shutil.copytree(assets.FOLDER, tmp_path / "assets"))
    assert assets.assets_digest() == before
    with (assets.FOLDER / name).open("ab") as file:
        file.write(b" ")
    assert assets.assets_digest() != before
