"""The example sheets of 0.2.0, and others that it read rightly, against a recording of its records."""

import pytest

from benchmarks.oracle.sheet_records import reading_of, recorded_cases, records_of


@pytest.mark.parametrize("case", recorded_cases(), ids=lambda case: case["name"])
def test_a_sheet_gives_the_records_that_the_release_read(case):
    reading = reading_of(case)
    reading.complete(case["collection"], [{"id": name} for name in case["known"].get("products", ())], {})
    assert case["records"]
    assert records_of(reading, case["collection"]) == case["records"]
