import pytest

from depmgam.tables import read_table


@pytest.fixture
def table_of(tmp_path):
    """Read a table from the text or the bytes of its file."""

    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode("utf-8"))
        return read_table(path, **options)

    return read
