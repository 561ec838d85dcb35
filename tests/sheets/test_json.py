import pytest

from plantsched.app.planning.faults import InvalidInput
from plantsched.app.settings import Settings
from plantsched.app.sheets.formats.documents import read_json

TEXT = '{\r\n "id": "Crème"\r\n}'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("text", [TEXT, f"```json\n{TEXT}\n```"])
def test_json_reads_the_same_however_it_was_saved(text, encoding):
    assert read_json(text.encode(encoding), Settings()) == {"id": "Crème"}


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (TEXT.encode("cp1252"), "not UTF-8 in line 2"),
        (b"[1,\n]", "no comma after the last item"),
        (b"// week 2\n{}", "no comments"),
        ("{“id”: 1}".encode(), "straight double quotes"),
        (b'{"id": "A", "due": 1, "due": 2}', "id 'A' has the field 'due' more than once"),
        (b'{"jobs": [', "ends too early"),
        (b"{}\n{}", "one list"),
    ],
)
def test_a_slip_in_json_is_named(raw, cause):
    with pytest.raises(InvalidInput, match=cause):
        read_json(raw, Settings())
