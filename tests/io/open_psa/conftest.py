import pytest

import mdd


@pytest.fixture
def load(tmp_path):
    """Loads a model from the texts of its files, 0.xml, 1.xml and so on."""

    def loaded(*texts, **options):
        paths = [tmp_path / f"{index}.xml" for index in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return mdd.load(*paths, **options)

    return loaded
