"""Choosing how steady a replan is, in a real browser."""

from playwright.sync_api import expect

from tests.web.planner import SMALL_PLANT, START


def test_a_planner_chooses_how_much_a_replan_may_move_and_sees_what_did(planner):
    page, rest = planner.page, planner.page.get_by_label("The rest")
    planner.open_plan(SMALL_PLANT | {"meta": {"plan_start": START}})
    expect(rest).to_be_hidden()
    planner.click("Publish")
    planner.confirm("Publish")
    rest.select_option("Keep all you can")
    solve = planner.plan("Replan")
    assert planner.client.get(f"/v1/solves/{solve}").json()["options"]["steadiness"] == 1
    expect(planner.figures).to_contain_text("Moved in the next day0 of 2")
    planner.audit("a steady replan")
    page.get_by_label("Keep").first.select_option("Nothing")
    expect(rest).to_be_hidden()
