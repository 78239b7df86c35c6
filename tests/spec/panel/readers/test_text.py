import pytest

from zonelight.spec.errors import InputError
from zonelight.spec.panel.readers.text import MAX_BYTES, read_text


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_endings(tmp_path, encoding, ending):
    (tmp_path / "a").write_bytes(f"# Größe{ending}a =\xa01{ending}".encode(encoding))
    assert read_text(tmp_path / "a") == "# Größe\na = 1\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04\x14\x00\x06\x00 a workbook", "is not a text file"),
        (b"\xff\xfea\x00b", "byte 4 is not valid utf-16"),
        (b"1" * (MAX_BYTES + 1), "is larger than the limit of 16 MiB"),
    ],
    ids=["binary", "cut short", "large"],
)
def test_refusals(tmp_path, content, cause):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"a.csv: {cause}"):
        read_text(tmp_path / "a.csv")
