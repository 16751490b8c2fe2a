import gzip
import tracemalloc

import pytest

from rcep_geo.core import limits
from rcep_geo.core.notes import Notes
from rcep_geo.errors import InputError
from rcep_geo.files.reading import read_bytes
from rcep_geo.files.tables import read_table, read_table_in_parts
from rcep_geo.files.tntp import read_tntp_file

MEGABYTE = 10**6


def lower_limit(monkeypatch, most):
    monkeypatch.setitem(
        limits.LIMITS, "text_bytes", limits.LIMITS["text_bytes"]._replace(most=most)
    )


@pytest.mark.parametrize("read", [read_table, lambda path: read_tntp_file(path, Notes())])
def test_a_gzipped_file_past_the_limit_is_never_held_or_read_to_its_end(
    tmp_path, monkeypatch, read
):
    path = tmp_path / "big.gz"
    path.write_bytes(gzip.compress(b"1,2\n" * (MEGABYTE // 4)) * 60 + b"a broken end")
    lower_limit(monkeypatch, 40 * MEGABYTE)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"big\.gz.*the limit is 40,000,000"):
            read(path)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 10 * MEGABYTE


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_is_the_same_packed_or_not(tmp_path, monkeypatch, pack):
    path = tmp_path / "a.csv"
    path.write_bytes(pack(b"a,b\n1,2\n"))
    lower_limit(monkeypatch, 8)
    assert read_bytes(path, "CSV") == b"a,b\n1,2\n"
    lower_limit(monkeypatch, 7)
    assert read_bytes(path, "CSV", first=3) == b"a,b"
    with pytest.raises(InputError, match="8 bytes of text, and the limit is 7"):
        read_bytes(path, "CSV")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_table_that_is_read_in_parts_is_refused_before_its_first(tmp_path, monkeypatch, pack):
    path = tmp_path / "speeds.csv"
    path.write_bytes(pack(b"arc_id,date,time_min\n" + b"17,2024-05-06,1.25\n" * 300_000))
    lower_limit(monkeypatch, 5 * MEGABYTE)
    with pytest.raises(InputError, match="the limit is 5,000,000"):
        next(read_table_in_parts(path, Notes()))
