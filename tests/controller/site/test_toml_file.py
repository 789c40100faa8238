import pytest

from controller.errors import InputError
from controller.site.toml_file import read_toml


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_as_windows_saves_it(tmp_path, encoding, line_end):
    (path := tmp_path / "site.toml").write_bytes(f'name = "São Jorge"{line_end}kw = 5'.encode(encoding))
    assert read_toml(path) == {"name": "São Jorge", "kw": 5}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        ('a = 1\nname = "São"'.encode("cp1252"), "line 2: not UTF-8"),
        ("a = 1\nname =\u00a01".encode(), "line 2.*not a plain space"),
        ("name = “Pico”".encode(), "straight quotes"),
        (b'file = "C:\\Users\\load.csv"', "forward slashes"),
        (b"round_trip = 0,95", "decimal point"),
        (b"power_kw = 500 kW", "without its unit"),
        (b"counts = True", "lower case"),
        (b"kind = grid", "in quotes"),
        (b"a = " + b"[" * 5000, "nested"),
        (b"a." * 5000 + b"a = 1", "nested"),
        (b"#" * 1_000_001, "larger than"),
    ],
    ids=lambda value: repr(value[:16]),
)
def test_refusals_name_the_cause(tmp_path, content, message):
    (path := tmp_path / "site.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_toml(path)
