import os

import pytest
import xarray as xr

from pistoncore.storage.files import to_netcdf
from pistoncore.storage.folder import claim
from pistonlab import InputError, RunWarning, StorageError


def run(folder, drawn=None, meanwhile=lambda: None, overwrite=False):
    drawn = {"compare.png": b"ours"} if drawn is None else drawn
    with claim(folder, {"command": "compare"}, {}, overwrite=overwrite) as place:
        place.checkpoint("md-0123456789ab").write_bytes(b"work")
        meanwhile()
        place.publish(to_netcdf(xr.Dataset(attrs={"drawn": str(drawn)})), lambda: drawn)


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("name", ["compare.png", "compare.pdf", "result.nc", "run.json"])
def test_a_users_file_is_refused_before_any_work_until_overwrite(tmp_path, name, earlier):
    if earlier:
        run(tmp_path)
    (tmp_path / name).write_bytes(b"mine")
    with pytest.raises(InputError, match="--overwrite"):
        run(tmp_path, meanwhile=lambda: pytest.fail("the run began"))
    assert (tmp_path / name).read_bytes() == b"mine"
    assert any(tmp_path.glob("checkpoints/*")) == earlier
    run(tmp_path, {"compare.png": b"ours", "compare.pdf": b"ours"}, overwrite=True)
    assert (tmp_path / name).read_bytes() != b"mine"


def test_a_link_or_a_folder_in_a_files_place_is_refused(tmp_path):
    (tmp_path / "compare.png").symlink_to("elsewhere")
    with pytest.raises(InputError, match=r"compare\.png"):
        run(tmp_path)
    (tmp_path / "compare.pdf").mkdir()
    with pytest.raises(InputError, match=r"compare\.pdf: it is a folder"):
        run(tmp_path, overwrite=True)


def test_a_figure_that_appears_during_the_run_is_kept_and_so_is_the_result(tmp_path):
    with pytest.warns(RunWarning, match=r"compare\.png.*kept"):
        run(tmp_path, meanwhile=lambda: (tmp_path / "compare.png").write_bytes(b"mine"))
    assert (tmp_path / "compare.png").read_bytes() == b"mine"
    assert (tmp_path / "result.nc").exists()


def test_a_result_that_appears_during_the_run_is_kept_and_so_is_the_work(tmp_path):
    with pytest.raises(StorageError, match="move it"):
        run(tmp_path, meanwhile=lambda: (tmp_path / "result.nc").write_bytes(b"mine"))
    assert (tmp_path / "result.nc").read_bytes() == b"mine"
    assert any(tmp_path.glob("checkpoints/*"))


def test_an_outdated_figure_is_removed_unless_the_user_has_changed_it(tmp_path):
    run(tmp_path, {"a.gif": b"ours", "b.gif": b"ours"})
    (tmp_path / "b.gif").write_bytes(b"mine")
    run(tmp_path)
    assert [path.name for path in tmp_path.glob("*.gif")] == ["b.gif"]


def test_even_overwrite_leaves_the_files_that_are_not_in_its_way(tmp_path):
    (tmp_path / "checkpoints").mkdir()
    names = [".lock", "notes.png", "result.nc.partial", "checkpoints/mine.npz"]
    for name in names:
        (tmp_path / name).write_bytes(b"mine")
    run(tmp_path)
    (samples := tmp_path / "checkpoints/md-0123456789ab.samples").touch()
    run(tmp_path, overwrite=True)
    assert {(tmp_path / name).read_bytes() for name in names} == {b"mine"}
    assert not samples.exists()


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("writes", range(1, 6))
def test_a_crash_between_any_two_writes_leaves_our_files_ours(
    tmp_path, monkeypatch, writes, overwrite
):
    run(tmp_path)
    left = iter(range(writes))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: 1 / (next(left, None) is not None))
        with pytest.raises(ZeroDivisionError):
            run(tmp_path, {"compare.png": b"newer"}, overwrite=overwrite)
    run(tmp_path, {"compare.png": b"newest"})
    assert (tmp_path / "compare.png").read_bytes() == b"newest"
