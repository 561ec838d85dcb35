"""The import says what it will change and what became of it, and keeps how a file was read."""

import openpyxl
from playwright.sync_api import expect

from tests.support.service import ok
from tests.web.planner import SMALL_PLANT


def choose(planner, button, path):
    with planner.page.expect_file_chooser() as chooser:
        planner.click(button)
    chooser.value.set_files(path)


def test_a_workbook_shows_what_it_undoes(planner, tmp_path):
    planner.refusals_expected = {412}
    planner.store(SMALL_PLANT)
    url, client, path = f"/v1/plants/{planner.plant}", planner.client, tmp_path / "plant.xlsx"
    path.write_bytes(client.get(f"{url}/workbook").content)
    planner.open(view="settings")
    choose(planner, "Import a plant workbook", path)
    expect(planner.dialog).to_contain_text("It changes nothing.")

    ok(client.patch(f"{url}/jobs/WH/1", json={"rates": {"A": 90}, "meta": {"Customer": "Zed"}}))
    ok(client.patch(f"{url}/jobs/late", json={"status": "done"}))
    stop = {"start": "2027-01-06", "end": "2027-01-06", "reason": "New screw"}
    ok(client.patch(f"{url}/machines/B", json={"downtime": [stop]}))
    ok(client.put(url, json=planner.stored() | {"downtime": [stop | {"reason": "Stocktaking"}]}))
    ok(client.post(f"{url}/jobs", json=[{"id": "rush", "hours": {"A": 1}}]))
    planner.click("Import")
    expect(planner.dialog).to_contain_text("The plant has changed meanwhile, so nothing was stored")
    expect(planner.dialog).to_contain_text("Machines: 1 changed. Orders: 2 changed, 1 removed.")
    expect(planner.dialog.get_by_role("group", name="Changed values").locator("tbody tr")).to_have_text(
        [
            "Whole plantDowntimeWed 6 Jan 2027 · Wed 6 Jan 2027 · Stocktakingremoved",
            "Machine BDowntimeWed 6 Jan 2027 · Wed 6 Jan 2027 · New screwremoved",
            "Order WH/1Notes (meta) \u203a CustomerZednone",
            "Order WH/1Rates \u203a A90100",
            "Order lateStatusDoneOpen",
        ]
    )
    planner.audit("import of a workbook")
    ok(client.patch(f"{url}/jobs/rush", json={"priority": 2}))  # the list stays true, so it is not shown again
    planner.confirm("Import")
    assert planner.stored("jobs", "WH/1")["rates"]["A"] == 100


def test_the_tab_the_header_row_and_the_order_of_dates_are_kept_for_the_next_file(planner, tmp_path):
    def workbook(name, due):
        book, header = openpyxl.Workbook(), ["Order No", "hours:A", "Due Date"]
        book.active.append(header)
        for row in [header, ["old", 1], [], header, [name, 2, due]]:
            (book["South"] if "South" in book else book.create_sheet("South")).append(row)
        book.save(path := tmp_path / f"{name}.xlsx")
        return path

    page, planner.refusals_expected = planner.page, {422}
    planner.store(SMALL_PLANT | {"jobs": []})
    planner.open(view="jobs")
    choose(planner, "Import a sheet", workbook("monday", "13/01/2027"))
    expect(planner.dialog.get_by_role("alert")).to_contain_text("choose one under Tab")
    page.get_by_label("Tab", exact=True).select_option("South")
    expect(planner.dialog).to_contain_text("Orders: 2 new")
    page.get_by_label("Header row").fill("4")
    page.get_by_label("Header row").press("Enter")
    expect(planner.dialog).to_contain_text("Orders: 1 new")
    planner.audit("the choice of a tab")
    planner.confirm("Import")

    expect(page.get_by_role("button", name="monday", exact=True)).to_be_visible()
    choose(planner, "Import a sheet", workbook("tuesday", "03/02/2027"))
    planner.confirm("Import")
    assert {job["id"]: job["due"] for job in planner.stored("jobs")["items"]} == {
        "monday": "2027-01-13",
        "tuesday": "2027-02-03",
    }


def test_after_a_dropped_connection_the_page_finds_out_whether_the_file_was_stored(planner):
    def drop_connection(route, is_stored):
        if is_stored:
            route.fetch(post_data=sheet, headers={"Content-Type": "text/csv"})
        route.abort()

    page, sheet = planner.page, "id,hours:A,due\nnew,2,13/01/2027\n"
    planner.store(SMALL_PLANT)
    planner.open(view="jobs")
    planner.drop("orders.csv", sheet)
    page.route("**/jobs?*dry_run=false", lambda route: drop_connection(route, is_stored=False), times=1)
    planner.click("Import")
    expect(planner.dialog).to_contain_text("so far the file is not stored")

    planner.click("Look again")
    expect(planner.dialog).to_contain_text("Orders: 1 new")
    page.route("**/jobs?*dry_run=false", lambda route: drop_connection(route, is_stored=True), times=1)
    planner.confirm("Import")
    expect(planner.toast).to_contain_text("Imported orders.csv. Orders: 1 new.")
    # All its headers were known, and nothing was chosen. Tomorrow's dates may not show their order.
    assert planner.stored("mappings", "jobs")["date_order"] == "dmy"
    planner.complaints[:] = [line for line in planner.complaints if "ERR_FAILED" not in line]


def test_an_alphabet_and_the_order_of_dates_are_chosen_in_the_pages_words(planner, tmp_path):
    page, planner.refusals_expected = planner.page, {422}
    (path := tmp_path / "zlecenia.csv").write_bytes("id,hours:A,due\nZażółć,1,03/04/2027\n".encode("cp1250"))
    planner.store(SMALL_PLANT)
    planner.open(view="jobs")
    choose(planner, "Import a sheet", path)
    expect(planner.dialog.get_by_role("alert")).to_contain_text("or choose under Alphabet")
    page.get_by_label("Alphabet").select_option(label="Central European")
    expect(planner.dialog.get_by_role("alert")).to_contain_text("03 April or March 04, and the file does not settle")
    page.get_by_label("Dates", exact=True).select_option(label="Month first")
    planner.confirm("Import")
    assert planner.stored("jobs", "Zażółć")["due"] == "2027-03-04"
