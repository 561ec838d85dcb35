"""The OpenAPI document is true: its examples work, and no generated request gets a 500 or an undescribed answer."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from plantsched.app.engine.registry import SHOPS
from plantsched.app.sheets.formats.detection import CSV, XLSX
from plantsched.app.store import transfer
from tests.stores.releases import STORES
from tests.support.processes import require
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


def test_the_examples_work_as_they_stand(embedded, document):
    """Each kind's examples go to a plant of that kind, and the others to the extrusion plant that is the default."""
    client, tried, default = embedded.client, 0, "examples-extrusion"
    operations = [(route, *pair) for route, methods in document["paths"].items() for pair in methods.items()]
    steps = ["put_plant", "replace_records", "add_records", "submit_solve", "publish_plan"]
    operations.sort(key=lambda one: [*steps, one[2]["operationId"]].index(one[2]["operationId"]))
    solve = None
    for route, method, operation in operations:
        examples = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("examples", {})
        given = {
            one["name"]: next(iter(one["examples"])) for one in operation.get("parameters", []) if "examples" in one
        }
        for name, example in examples.items():
            kind, _, collection = name.partition(": ")
            values = given | {"plant": f"examples-{kind}" if kind in SHOPS else default, "solve": solve}
            values |= {"collection": collection or name} if route.endswith("{collection}") else {}
            body = example["value"]
            if isinstance(body, dict):
                body = body | {field: values[field] for field in ("plant", "solve") if field in body}
                body |= {"options": QUICK} if "options" in body else {}
                body |= {"time_limit_seconds": 1} if "time_limit_seconds" in body else {}
            answer = client.request(method, route.format(**values), json=body)
            assert answer.is_success, (method, route, name, answer.text)
            assert_described(document, route, method, answer)
            solve = client.await_end(answer.json()["id"])["id"] if operation["operationId"] == "submit_solve" else solve
            tried += 1
    assert tried > 40


def test_each_kinds_collections_have_schemas_of_their_own_name(document):
    body = document["paths"]["/v1/plants/{plant}/{collection}"]["put"]["requestBody"]["content"]["application/json"]
    names = {one["$ref"].rpartition("/")[2] for one in body["schema"]["anyOf"]}

    assert names == {f"{kind.title()}{name.title()}" for kind, shop in SHOPS.items() for name in shop.collections}


AS_BYTES = dict.fromkeys((XLSX, CSV, "image/svg+xml"), "application/octet-stream")
GENERATED_SOLVE = """
import sys
from generated import Client
from generated.api.kinds import get_example
from generated.api.schedules import get_schedule
from generated.api.solves import get_solve, submit_solve
from generated.models import GetExampleKind, Options, SolveRequest

with Client(sys.argv[1], httpx_args={"trust_env": False}, raise_on_unexpected_status=True) as client:
    problem = get_example.sync(GetExampleKind.EXTRUSION, client=client)
    solve = submit_solve.sync(client=client, body=SolveRequest(problem=problem, options=Options(method="edd")))
    solve = get_solve.sync(solve.id, client=client, wait=200)
    print(solve.status, len(get_schedule.sync(solve.id, client=client).operations))
"""


def test_a_client_from_a_public_generator_completes_a_solve(embedded, document, tmp_path):
    tools = Path(__file__).parents[2] / ".venv" / "generator" / "bin"
    generator = require(shutil.which("openapi-python-client", path=tools), "the generator that `make test` installs")
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    (tmp_path / "config.json").write_text(json.dumps({"post_hooks": [], "content_type_overrides": AS_BYTES}))
    flags = [
        "--path=openapi.json",
        "--config=config.json",
        "--meta=none",
        "--output-path=generated",
        "--fail-on-warning",
    ]
    for command in ([generator, "generate", *flags], [tools / "python", "-c", GENERATED_SOLVE, embedded.url]):
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert run.returncode == 0, run.stdout[-5_000:] + run.stderr[-5_000:]

    assert run.stdout == "succeeded 8\n"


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
        "path.table" = "by_color"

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
