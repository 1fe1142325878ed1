import pytest
from PIL import Image


@pytest.fixture
def labelled(tmp_path, written):
    def make(name, texts):
        (folder := tmp_path / name).mkdir()
        for number, text in enumerate(texts):
            Image.fromarray(written(text, number)).save(folder / f"{number}.png")
        lines = [f"{number}.png;{text}" for number, text in enumerate(texts)]
        (folder / "labels.csv").write_text("\n".join(["File;Label", *lines]))
        return folder

    return [make("fields", ["", "X", *map(str, range(90, 130))]), make("digits", "0123456789" * 3)]
