"""The OpenAPI document is true: its examples work, and no generated request gets a 500 or an undescribed answer."""

import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from plantsched.app.engine.registry import SHOPS
from plantsched.app.store import transfer
from tests.stores.releases import STORES
from tests.support.servers import Redis
from tests.support.service import Service, ok
from tests.support.solves import QUICK

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@pytest.fixture(scope="module")
def idle(tmp_path_factory, postgres):
    """An API on the stricter of the two stores, with no worker: whatever it accepts costs nothing."""
    with Redis() as redis:
        urls = {"database_url": postgres.new_database(), "broker_url": redis.url}
        with Service(tmp_path_factory.mktemp("idle"), **urls) as service:
            yield service.start_api()


@pytest.fixture(scope="module")
def document(embedded):
    return ok(embedded.client.get("/openapi.json"))


def assert_described(document, route, method, answer):
    content = document["paths"][route][method]["responses"][str(answer.status_code)]["content"]
    schema = content[answer.headers["content-type"]]["schema"]
    jsonschema.Draft202012Validator(schema | {"components": document["components"]}).validate(answer.json())


def test_the_examples_work_as_they_stand_in_the_order_of_the_page(idle, document):
    tried = 0
    for route, methods in document["paths"].items():
        for method, operation in methods.items():
            examples = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("examples")
            given = {
                one["name"]: next(iter(one["examples"])) for one in operation.get("parameters", []) if "examples" in one
            }
            for name, example in (examples or {}).items():
                path = route.format(**given | ({"collection": name} if route.endswith("{collection}") else {}))
                answer = idle.client.request(method, path, json=example["value"])
                assert answer.is_success, (method, path, name, answer.text)
                assert_described(document, route, method, answer)
                tried += 1
    assert tried > 10


def test_the_docs_page_needs_no_other_host(embedded):
    links = re.findall(r'(?:src|href)="([^"]+)"', embedded.client.get("/docs").text)

    assert links
    assert all(link.startswith("/") and embedded.client.get(link).is_success for link in links)


@pytest.mark.parametrize("kind", SHOPS)
def test_each_kinds_answers_match_their_schemas(embedded, document, kind):
    client, problem = embedded.client, SHOPS[kind].example()
    plant = client.store_plant(problem)
    solve = client.solve(plant=plant, start=problem["start"], options=QUICK)["id"]
    routes = ["/v1/plants/{plant}" + tail for tail in ("", "/problem", "/{collection}")]
    routes += ["/v1/solves/{solve}" + tail for tail in ("", "/schedule", "/chart", "/problem", "/compare/{other}")]

    for route in routes:
        answer = client.get(route.format(plant=plant, collection="jobs", solve=solve, other=solve))
        assert answer.status_code == 200
        assert_described(document, route, "get", answer)


def test_generated_requests_get_no_500_and_only_described_answers(idle, tmp_path):
    with idle.database() as database:
        transfer.restore(database, next(store for store in STORES if store.stem == "extrusion"))
    solve = ok(idle.client.get("/v1/solves", params={"plant": "extrusion"}))["items"][0]["id"]
    (tmp_path / "schemathesis.toml").write_text(
        f"""
        [parameters]
        "query.wait" = 0
        "path.plant" = "extrusion"
        "path.solve" = "{solve}"
        "path.other" = "{solve}"
        "path.id" = "J1"
        "path.drawing" = "gantt"

        [[operations]]
        include-path = "/ready"  # with no worker, it rightly answers 503
        enabled = false

        [[operations]]
        include-operation-id = ["put_plant", "delete_plant", "put_workbook"]
        parameters = {{ "path.plant" = "spare" }}
        """
    )
    flags = ["--seed=1", "--phases=fuzzing", "--max-examples=12", f"--checks={CHECKS}", "--suppress-health-check=all"]
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{idle.url}/openapi.json", "--no-shrink", *flags]
    environment = idle.environment() | {"NO_PROXY": "127.0.0.1"}
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)

    assert run.returncode == 0, run.stdout[-10_000:] + run.stderr
