import pytest

from fuzzc_runtime import CsvFile


@pytest.fixture
def save(tmp_path):
    """Writes a CSV file, and gives it with its options."""

    def write(content, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return CsvFile(path, **options)

    return write
