"""The one way in and out: detection, encodings, unreadable files, and writing."""

import io
import os
import sys
import unicodedata

import pytest
from format_samples import MACHINES, PROTOCOLS, ROLES, machine_refusal, protocol_refusal, refusal, traces

from symcheck.formats import parse_machines, parse_protocol, read_machines, read_protocol, write_file

PROTOCOL = traces(parse_protocol(PROTOCOLS["gt"]), 6)
MACHINE = parse_machines(MACHINES["csm"])

RETYPED = {
    "clean": lambda text: text,
    "bom": lambda text: "\ufeff" + text,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no-break": lambda text: text.replace(" ", "\u00a0"),
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "no final line end": str.rstrip,
}
CODECS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"]


@pytest.mark.parametrize("retype", RETYPED.values(), ids=RETYPED)
def test_text_with_no_file_name_is_recognised_however_it_was_typed(retype):
    for text in PROTOCOLS.values():
        assert traces(parse_protocol(retype(text)), 6) == PROTOCOL
    for text in MACHINES.values():
        assert parse_machines(retype(text), roles=ROLES) == MACHINE


@pytest.mark.parametrize("codec", CODECS)
def test_a_file_reads_the_same_in_any_encoding(tmp_path, codec):
    for extension, text in PROTOCOLS.items():
        (path := tmp_path / f"p.{extension}").write_bytes(text.encode(codec))
        assert traces(read_protocol(path), 6) == PROTOCOL
    for extension, text in MACHINES.items():
        (path := tmp_path / f"m.{extension}").write_bytes(text.encode(codec))
        assert read_machines(path, roles=ROLES) == MACHINE


def test_a_code_page_is_never_guessed_in_silence(tmp_path):
    path = tmp_path / "p.gt"
    path.write_bytes("банк->касса:да. 0".encode("cp1251"))
    assert "--encoding" in read_protocol(path).notes[0].message
    assert read_protocol(path, encoding="cp1251").roles == ("банк", "касса")
    assert "not valid utf-8" in refusal(read_protocol, path, encoding="utf-8").message
    assert "no text encoding" in refusal(read_protocol, path, encoding="hex").message
    path.write_bytes("p→q:m. 0".encode("shift_jis"))
    assert "--encoding" in refusal(read_protocol, path).hint
    path.write_bytes("# банк\np->q:m. 0".encode("cp1251"))
    assert read_protocol(path).notes == ()


def test_a_stray_byte_in_a_comment_leaves_the_names_alone(tmp_path):
    (path := tmp_path / "m.csm").write_bytes(b"# \xa4\n" + MACHINES["csm"].encode())
    assert read_machines(path) == MACHINE


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(MACHINES["dot"].encode("utf-16"))))
    (machine,) = read_machines("-")
    assert ([machine], machine.location.file) == (MACHINE, "<stdin>")


@pytest.mark.parametrize("role", ["global", "module", "graph", "machine", "type", "digraph"])
def test_a_role_named_like_a_keyword_does_not_mislead_detection(role):
    assert parse_protocol(f"{role} -> q : m. 0").roles == (role, "q")


def test_the_option_overrides_the_extension():
    assert "--format scribble" in protocol_refusal(PROTOCOLS["scr"], file="p.gt").hint
    assert parse_protocol(PROTOCOLS["scr"], file="p.gt", format="scribble").name == "Order"
    assert "csm, dot, kmc, json, scribble and local" in refusal(parse_machines, "x", format="xml").hint


@pytest.mark.parametrize("named", [True, False])
def test_swapped_arguments_are_called_that(named):
    for extension, text in MACHINES.items():
        assert "swapped" in protocol_refusal(text, file=f"m.{extension}" if named else "m").hint
    for extension, text in PROTOCOLS.items():
        assert "swapped" in machine_refusal(text, file=f"p.{extension}" if named else "p").hint


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"# later\n", "only comments"),
        (bytes(range(256)), "binary"),
        (bytes(64), "binary"),
        (b"PK\x03\x04", "zip archive"),
    ],
)
@pytest.mark.parametrize("read", [read_protocol, read_machines])
def test_a_file_with_nothing_to_read_says_why(tmp_path, read, content, cause):
    (tmp_path / "input").write_bytes(content)
    assert cause in refusal(read, tmp_path / "input").message


@pytest.mark.parametrize(("file", "text"), [("m.csm", "# x"), ("m.dot", "// x"), ("m", '{"machines": []}')])
def test_a_file_with_no_machine_is_refused(file, text):
    assert "no machine" in machine_refusal(text, file=file).message


def test_a_folder_and_a_missing_file_are_told_apart(tmp_path):
    (tmp_path / "order.gt").touch()
    assert "is a folder" in refusal(read_protocol, tmp_path).message
    missing = refusal(read_protocol, tmp_path / "ordre.gt")
    assert "does not exist" in missing.message
    assert missing.hint.endswith("order.gt?")


def test_writing_follows_a_link_and_keeps_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_file(link, "é")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == ("é".encode(), 0o600)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    (target := tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "replace", fail)
    assert "no space left" in refusal(write_file, target, "new").message
    assert ([*tmp_path.iterdir()], target.read_text()) == ([target], "old")


def test_writing_to_a_folder_or_into_a_missing_one_is_refused(tmp_path):
    assert "is a folder" in refusal(write_file, tmp_path, "x").message
    assert "folder does not exist" in refusal(write_file, tmp_path / "no/out", "x").message


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdout and named pipes")
def test_streams_are_written_in_place(tmp_path, capfd):
    print("before")
    write_file("/dev/stdout", "after\n")
    assert capfd.readouterr().out == "before\nafter\n"
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(pipe, b"through")
        assert reader.read() == b"through"
