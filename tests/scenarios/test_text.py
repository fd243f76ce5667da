import gzip
import tracemalloc

import pytest
from hypothesis import given
from hypothesis import strategies as st

from giveway._base import text
from giveway._base.errors import InputError
from giveway._base.text import read_text

WIDE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "file").write_bytes(data)
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        *(("name = 'Straße 合流'\n", encoding) for encoding in WIDE),
        ("# 合流部の観測データ\nlanes = 2\n", "cp932"),
        ("場所,速度\n東京,1\n", "cp932"),
        ("# Einfädelung, Größe, m/s²\n", "cp1252"),
        ("# the driver\u2019s café \u2013 vitesse élevée\n", "cp1252"),
        ("# Таблица слияния транспортных потоков\n", "cp1251"),
        ("", "ascii"),
    ],
)
def test_the_encoding_is_found(saved, content, encoding):
    assert read_text(saved(content.encode(encoding))) == content


def test_a_guessed_code_page_is_mentioned_once(saved, capsys):
    read_text(saved("Köln".encode()))
    assert not capsys.readouterr().err
    for _ in range(2):
        read_text(saved("Köln".encode("cp1252")))
    assert capsys.readouterr().err.count("is read as cp1252") == 1


def test_a_named_encoding_is_used_unless_a_mark_says_otherwise(saved):
    assert read_text(saved("Łódź".encode("cp1250")), "cp1250") == "Łódź"
    assert read_text(saved("Łódź".encode("utf-16")), "cp1250") == "Łódź"


@pytest.mark.parametrize("size", [7, 8, 9, 64])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_line_ends_and_characters_survive_the_cut_between_pieces(saved, monkeypatch, size, encoding):
    monkeypatch.setattr(text, "PIECE_BYTES", size)
    content = "a,b\r\n" * 20 + "café\rx\ny\r"
    assert read_text(saved(gzip.compress(content.encode(encoding)))) == "a,b\n" * 20 + "café\nx\ny\n"


@pytest.mark.parametrize(
    ("data", "encoding", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), None, "not a text file"),
        (b"a\nb\ncaf\xe9", "utf-8", "line 3: this is not utf-8"),
        ("Größe für\n".encode() + b"caf\xe9\n", None, "line 2: this is not utf-8"),
        (b"a", "latin-99", "not a text encoding"),
        (b"a", "base64", "not a text encoding"),
        (gzip.compress(b"abc" * 1000)[:-12], None, "cut short"),
    ],
)
def test_what_cannot_be_read_is_explained(saved, data, encoding, message):
    with pytest.raises(InputError, match=message):
        read_text(saved(data), encoding)


def test_missing_files_and_folders_are_explained(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_size_limit_counts_unzipped_bytes(saved, pack):
    assert len(read_text(saved(pack(b"a" * 1000)), max_bytes=1000)) == 1000
    with pytest.raises(InputError, match="the limit"):
        read_text(saved(pack(b"a" * 1001)), max_bytes=1000)


def test_a_gzip_bomb_is_refused_in_little_memory(saved):
    bomb = saved(gzip.compress(b"a" * 2**23) * 1000)
    tracemalloc.start()
    with pytest.raises(InputError, match="times its size"):
        read_text(bomb, max_bytes=2**40)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 64 * 2**20


@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"\x1f\x8b"]), st.binary(max_size=60))
def test_any_bytes_are_read_or_refused(tmp_path, start, data):
    (tmp_path / "file").write_bytes(start + data)
    try:
        content = read_text(tmp_path / "file")
    except InputError as error:
        assert "file" in str(error)
    else:
        assert "\r" not in content and content.encode().decode() == content
