import pytest

from mnpl.errors import InputError
from mnpl.tables import limits, read_text

TEXT = 'name = "Île Saint-Paul"\nfirst_year = 1912\n'


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(save, encoding, newline):
    assert read_text(save(TEXT.replace("\n", newline), encoding)) == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (bytes(100), "not a text file"),
        (TEXT.encode("utf-16")[:-1], "damaged UTF-16"),
    ],
)
def test_what_is_not_text_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_text(save(content))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match=r"scan\.toml: no such file"):
        read_text(tmp_path / "scan.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_size_limit(save):
    path = save("")
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 32,000,000 bytes"):
        read_text(path)
