import os

import pytest

from rcep_geo.errors import InputError
from rcep_geo.files.writing import make_scratch_folder, write_file, write_files


def test_a_scratch_folder_is_an_ordinary_folder_of_its_own_and_is_removed(tmp_path):
    (tmp_path / "plain").mkdir()
    with make_scratch_folder(tmp_path) as one, make_scratch_folder(tmp_path) as other:
        assert one != other
        assert one.stat().st_mode == (tmp_path / "plain").stat().st_mode
        (one / "draft").write_text("left behind")
    assert list(tmp_path.iterdir()) == [tmp_path / "plain"]


def test_no_file_is_replaced_unless_all_could_be_written(tmp_path):
    (tmp_path / "a.csv").write_text("earlier")
    with pytest.raises(InputError, match="Cannot write"):
        write_files(tmp_path, {"a.csv": b"later", "no/b.csv": b"later"})
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_full_disk_leaves_the_earlier_file(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(28, "No space left")

    (tmp_path / "a.zip").write_text("earlier")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match=r"Cannot write .*a\.zip: No space left"):
        write_file(tmp_path / "a.zip", b"later")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.skipif(os.name == "nt", reason="Links need a privilege on Windows")
def test_an_output_that_is_a_link_stays_one(tmp_path):
    (tmp_path / "real.html").write_text("earlier")
    (tmp_path / "link.html").symlink_to("real.html")
    write_file(tmp_path / "link.html", b"later")
    assert (tmp_path / "link.html").is_symlink()
    assert (tmp_path / "real.html").read_text() == "later"
