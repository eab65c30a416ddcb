import pytest

from sensorsite.core.errors import SensorsiteError
from sensorsite.data.files.paths import expand_paths


def test_files_globs_and_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("run [1]/b", "run [1]/a*", "run [1]/a.idx", "run [1]/.hidden", "run [1]/x.zarr/zarr.json"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    everything = ["run [1]/a*", "run [1]/b", "run [1]/x.zarr"]
    assert expand_paths(["run [1]"]) == expand_paths(["run [1]/*", "./run [1]/b"]) == everything
    assert expand_paths(["run [1]/x.zarr", "run [1]/a*"]) == everything[::2]
    assert expand_paths("**/b") == ["run [1]/b"]


def test_each_pattern_must_match(tmp_path):
    (tmp_path / "a").touch()
    with pytest.raises(SensorsiteError, match=r"no file matches .*wrfout_\*"):
        expand_paths([tmp_path / "a", tmp_path / "wrfout_*"])
