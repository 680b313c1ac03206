import os

import pytest

from temporal_algebra import InputError
from temporal_algebra.formats.files import write_whole

MODEL = "toplevel A; A lambda=1;"


@pytest.mark.parametrize("alias", ["symlink_to", "hardlink_to"])
def test_an_input_is_not_overwritten_under_any_name(cli, saved, alias):
    model, table = saved(MODEL, "m.dft"), saved("A,2", "rates.txt")
    other = model.with_name("other.dft")
    getattr(other, alias)(model)
    for output in (model, other, table):
        run = cli("convert", model, "--rates", table, "--to", "dft", "-o", output)
        assert run.status == 2
        assert "would overwrite an input" in run.err
    assert (model.read_text(), table.read_text()) == (MODEL, "A,2")


@pytest.mark.parametrize(
    ("mishap", "raised"),
    [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(saved, monkeypatch, mishap, raised):
    def fail(_):
        raise mishap

    path = saved("old", "out.txt")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_whole(path, "new")
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_a_replaced_file_keeps_its_mode_and_its_links(saved):
    path = saved("old", "out.txt")
    path.chmod(0o600)
    link = path.with_name("link.txt")
    link.symlink_to(path)
    write_whole(link, "né")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == ("né".encode(), 0o600)
    assert link.is_symlink()


def test_a_folder_is_no_output(tmp_path):
    with pytest.raises(InputError, match="cannot be written"):
        write_whole(tmp_path, "text")
