import numpy as np
import pytest
from loopback import serving

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.download import download, git_blob_id
from sensorsite.data.sources import open_field


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The loopback address of a synthetic file in the layout of the paper's, and the file's blob id."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    array = np.stack(np.broadcast_arrays(np.arange(4.0)[:, None], [33.4, 33.5], -112, 30 + np.eye(4, 2)), axis=-1)
    np.savez(tmp_path / "season.npz", air_temp_timeseries=array)
    with serving(tmp_path) as address:
        yield f"{address}/season.npz", git_blob_id(tmp_path / "season.npz")


def test_the_blob_id_is_gits(tmp_path):
    (tmp_path / "a").write_bytes(b"hello\n")
    assert git_blob_id(tmp_path / "a") == "ce013625030ba8dba906f756967f9e9ca394464a"


def test_a_download_reads_as_a_field(served, tmp_path):
    download(*served, tmp_path / "out/copy.npz")
    np.testing.assert_array_equal(open_field(tmp_path / "out/copy.npz").values, 30 + np.eye(4, 2))


def test_a_wrong_or_missing_file_leaves_nothing(served, tmp_path):
    url, blob = served
    for address, expected, message in ((url, "0" * 40, f"blob id {blob}, not 0"), (url + "x", blob, "404")):
        with pytest.raises(SensorsiteError, match=message):
            download(address, expected, tmp_path / "out/copy.npz")
        assert not list((tmp_path / "out").iterdir())
