import codecs
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stategraph
from stategraph.editor.document import ABSENT, ConflictError, Document

LINES = st.lists(
    st.tuples(st.text("aλЖ😀 #:", min_size=1, max_size=4), st.sampled_from(["\n", "\r\n", "\r"]))
)
ENCODINGS = [
    (b"", "utf-8"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
]


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "pump.yaml"
    path.write_bytes(b"a: 1  # one\r\nb: 2\r\n")
    return path


def change(path, old, new):
    document = Document.named(str(path))
    text, version = document.read()
    assert "\r" not in text
    assert document.save(text.replace(old, new), version) == document.read().version


@given(LINES, st.sampled_from(ENCODINGS))
def test_only_what_was_edited_changes(tmp_path_factory, lines, encoding):
    path, (mark, name) = tmp_path_factory.getbasetemp() / "any.yaml", encoding
    text = "".join(line + end for line, end in lines) + "last: 1"
    path.write_bytes(mark + text.encode(name))
    change(path, "last: 1", "last: 2")
    assert path.read_bytes() == mark + text.replace("last: 1", "last: 2").encode(name)


def test_a_new_line_ends_as_the_others_do_and_the_mode_is_kept(file):
    file.chmod(0o640)
    mode = file.stat().st_mode
    change(file, "b: 2", "c: 3\nb: 2")
    assert file.read_bytes() == b"a: 1  # one\r\nc: 3\r\nb: 2\r\n"
    assert file.stat().st_mode == mode
    assert list(file.parent.iterdir()) == [file]


def test_a_link_stays_a_link(file):
    (link := file.with_name("link.yaml")).symlink_to(file)
    change(link, "2", "3")
    assert link.is_symlink()
    assert b"b: 3" in file.read_bytes()


def test_a_change_made_elsewhere_is_a_conflict_even_with_the_same_size_and_time(file):
    document, before = Document.named(str(file)), file.stat()
    _, version = document.read()
    file.write_bytes(theirs := file.read_bytes().replace(b"2", b"3"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(ConflictError) as conflict:
        document.save("mine", version)
    assert file.read_bytes() == theirs
    document.save("mine", conflict.value.version)
    assert file.read_text() == "mine"


def test_a_new_file_starts_as_a_model_and_is_made_only_on_saving(tmp_path):
    document = Document.named(str(tmp_path / "new.yaml"))
    text, version = document.read()
    assert version == ABSENT
    assert not document.path.exists()
    assert stategraph.loads(text).solve()
    document.save(text, version)
    assert document.path.read_text("utf-8") == text
    with pytest.raises(ConflictError):
        document.save("from a second page", ABSENT)


def test_a_write_that_fails_leaves_the_old_file(file, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    old = file.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(stategraph.ModelError, match="No space left"):
        change(file, "1", "2")
    assert [path.read_bytes() for path in file.parent.iterdir()] == [old]


def test_a_read_only_file_is_not_replaced(file, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # no mode would stop root
    with pytest.raises(stategraph.ModelError, match="read-only"):
        change(file, "1", "2")


def test_half_a_character_is_refused_at_its_line(file):
    with pytest.raises(stategraph.ModelError, match="line 2 holds a broken character"):
        change(file, "2", "\ud83d")


def test_a_shipped_model_is_never_written(file):
    assert Document.named("verification").is_shipped
    document = Document("pump", file, is_shipped=True)
    with pytest.raises(stategraph.ModelError, match="stategraph new"):
        document.save("", document.read().version)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        (".", "not a file"),
        ("nowhere/pump.yaml", "no folder `nowhere`"),
        ("verificaton", "write `verificaton.yaml`"),
        ("old.yaml", "not UTF-8"),
    ],
)
def test_what_cannot_be_edited_is_refused(tmp_path, monkeypatch, name, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.yaml").write_bytes("name: Насос".encode() + b"\xff")
    with pytest.raises(stategraph.ModelError, match=said):
        Document.named(name)
