import os
import subprocess
import sys
from pathlib import Path

import pytest

from temporal_algebra import InputError, convert
from temporal_algebra.formats.text_files import write_whole

MODEL = "toplevel A; A lambda=1;"
needs_descriptor_paths = pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="needs /dev/fd")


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


def run_python(*arguments, **streams):
    subprocess.run([sys.executable, *map(str, arguments)], check=True, timeout=120, **streams)


@needs_descriptor_paths
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "log.txt"])
def test_output_to_a_redirected_stream_is_added_to_the_log(saved, name):
    model, log = saved(MODEL, "m.dft"), saved("earlier\n", "log.txt")
    command = ["-m", "temporal_algebra", "convert", model, "--to", "dft", "-o", log.parent / name]
    with log.open("a") as stream:
        run_python(*command, stdout=stream)
        stream.write("later\n")
    assert log.read_text() == f"earlier\n{convert(model, to='dft').text}later\n"


@needs_descriptor_paths
@pytest.mark.parametrize("stream", ["stdout", "stderr"])
def test_output_to_a_stream_stands_between_what_is_printed(saved, stream):
    log = saved("", "log.txt")
    program = (
        "import sys; from temporal_algebra.formats.text_files import write_whole;"
        f"sys.{stream}.write('1'); write_whole('/dev/{stream}', '2'); sys.{stream}.write('3')"
    )
    with log.open("w") as file:
        run_python("-c", program, **{stream: file})
    assert log.read_text() == "123"


@needs_descriptor_paths
def test_any_descriptor_is_written_on_also_through_a_link(saved):
    log = saved("1", "log.txt")
    with log.open("a") as file:
        (link := log.with_name("link.svg")).symlink_to(f"/dev/fd/{file.fileno()}")
        write_whole(link, "2")
        file.write("3")
    assert log.read_text() == "123"


@needs_descriptor_paths
def test_a_file_that_is_open_for_reading_is_not_replaced_through_its_descriptor(saved):
    path = saved("old", "in.txt")
    with path.open() as file, pytest.raises(InputError, match="cannot be written"):
        write_whole(f"/dev/fd/{file.fileno()}", "new")
    assert path.read_text() == "old"
