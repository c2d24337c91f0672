import pytest

from phm_platform.readers import ReadOptions, read_recordings, read_table


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="flight.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def table(save):
    return lambda content, **settings: read_table(save(content), ReadOptions(**settings))


@pytest.fixture
def recording(save):
    def read(content, name="flight.csv", **settings):
        [only] = read_recordings(save(content, name), ReadOptions(**settings))
        return only

    return read
