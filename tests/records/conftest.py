import pytest

from stategraph.errors import ModelError
from stategraph.records import read_records


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Reads text or bytes as the file `r.csv`, and anything else as it is."""
    monkeypatch.chdir(tmp_path)

    def read(source, **options):
        if isinstance(source, str | bytes):
            (tmp_path / "r.csv").write_bytes(source.encode() if isinstance(source, str) else source)
            source = "r.csv"
        return read_records(source, **options)

    return read


@pytest.fixture
def refusal(read):
    def refusal(source, **options):
        with pytest.raises(ModelError) as caught:
            read(source, **options)
        return str(caught.value)

    return refusal
