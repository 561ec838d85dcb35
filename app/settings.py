"""What an operator can set. Each field is read from the environment variable PLANTSCHED_<NAME>."""

import os
import re
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import parse_qsl, urlsplit

from platformdirs import user_data_path
from pydantic import Field, SecretStr, TypeAdapter, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "PLANTSCHED_"
STORE_FILE = "plantsched.db"

Seconds = Annotated[float, Field(gt=0, le=86_400)]
Count = Annotated[int, Field(ge=1)]

_BROKER_OPTIONS: dict[str, Any] = {
    "socket_timeout": Seconds,
    "socket_connect_timeout": Seconds,
    "socket_keepalive": bool,
    "health_check_interval": Count,
    "client_name": str,
}
_BROKER_TLS_OPTIONS: dict[str, Any] = {
    "ssl_cert_reqs": Literal["required", "optional", "none"],
    "ssl_check_hostname": bool,
    **dict.fromkeys(("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile", "ssl_password", "ssl_ciphers"), str),
}


def cores() -> int:
    """The cores that this process may use, which in a container can be fewer than the machine has."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return max(1, min(count, -(-int(quota) // int(period))))
    except (OSError, ValueError):
        return count


def is_loopback(host: str) -> bool:
    try:
        address = ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def broker_options(url: str) -> dict[str, Any]:
    """The options in a broker's URL, as redis-py takes them. Unless it says otherwise, TLS checks who answers."""
    parts = urlsplit(url)
    known = _BROKER_OPTIONS | (_BROKER_TLS_OPTIONS if parts.scheme == "rediss" else {})
    options: dict[str, Any] = {"ssl_cert_reqs": "required"} if parts.scheme == "rediss" else {}
    for name, text in parse_qsl(parts.query, keep_blank_values=True):
        if name not in known:
            raise ValueError(f"a {parts.scheme}:// URL takes no option {name}, only {', '.join(known)}")
        try:
            value = text.lower().removeprefix("cert_") if name == "ssl_cert_reqs" else text
            options[name] = TypeAdapter(known[name]).validate_python(value)
        except ValidationError as error:
            raise ValueError(f"its option {name} is wrong: {error.errors()[0]['msg']}") from None
    if parts.scheme == "rediss":
        options.setdefault("ssl_check_hostname", options["ssl_cert_reqs"] != "none")
    return options


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, hide_input_in_errors=True)

    data_dir: Path = Field(
        default_factory=lambda: user_data_path("plantsched", appauthor=False),
        description="Holds the SQLite store, `plantsched.db`, and must be on a local disk. By default the user's "
        "data folder, such as `~/.local/share/plantsched`.",
    )
    database_url: SecretStr | None = Field(
        None,
        description="`postgresql://user:password@host/database`, used instead of SQLite. libpq's parameters "
        "(`?sslmode=verify-full`) and variables (`PGPASSWORD`) work.",
    )
    broker_url: SecretStr | None = Field(
        None, description="`redis://host:6379/0`. With it, `serve` runs no workers and `plantsched worker` does."
    )
    host: str = Field("127.0.0.1", description="Where the API listens. Anything but loopback needs an API key.")
    port: int = Field(8000, ge=0, le=65_535, description="0 picks a free port.")
    path_prefix: str = Field(
        "",
        description="The path below which a proxy serves the API and the pages, such as `/plans`. The proxy may "
        "strip it or not.",
    )
    allow_forwarded: bool = Field(
        False,
        description="While there is no key, answer requests that came through a proxy. Only for a proxy that itself "
        "checks who calls.",
    )
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="`debug` adds the GET requests that succeed. `warning` and `error` say less."
    )
    log_format: Literal["auto", "json", "text"] = Field(
        "auto", description="`json` or `text`. `auto` is text on a terminal, and JSON lines elsewhere."
    )

    workers: Count | None = Field(
        None,
        description="How many solves a `serve` or a `worker` runs at once. By default one for every two cores, and "
        "in `serve` from 2 to 4.",
    )
    threads: Count | None = Field(
        None,
        description="For a solve that names none. By default all cores in `serve`, and the cores divided by the "
        "workers in `worker`. A solve that asks for more than both this and the cores gets the larger of"
        " the two.",
    )
    preload: bool = Field(
        True,
        description="At start, load the solvers that are compiled, and compile in the background those that the stored"
        " plants need. Otherwise each is left to its first solve.",
    )
    centre_specialists: bool = Field(
        True,
        description="In a routing plant, `auto` also tries the solvers for lines, ovens and furnaces on those machines."
        " With `false` they need no compiling, but plans can be much worse.",
    )
    lease_seconds: Seconds = Field(20, description="A worker that is silent for this long loses its solve to another.")
    sweep_seconds: Seconds = Field(
        1, description="How often the API looks for lost solves, due callbacks and old solves."
    )
    max_attempts: Count = Field(3, description="A solve that loses this many workers is `failed`. Read by the API.")
    retention_days: float | None = Field(
        None,
        gt=0,
        le=36_500,
        description="Delete solves, with their schedules, this long after they end. Published ones stay. By default "
        "all are kept.",
    )

    max_body_bytes: Count = Field(64 * 2**20, description="The size of a request's body. Past it: 413 `too_large`.")
    max_json_values: Count = Field(4_000_000, description="Values in a JSON body. Past it: 413 `too_large`.")
    max_nesting: int = Field(32, ge=8, le=100, description="Levels of nesting in a JSON body. Past it: 422.")
    max_unpacked_bytes: Count = Field(
        128 * 2**20, description="The size of a workbook, unpacked. Past it: 413 `too_large`."
    )
    max_sheet_rows: Count = Field(
        100_000, description="Filled rows in a CSV file or a workbook. Past it: 413 `too_large`."
    )
    max_sheet_cells: Count = Field(
        1_000_000,
        description="Filled cells in a CSV file or a workbook, and ten times as many with the empty ones. Past it: "
        "413 `too_large`.",
    )
    max_queued_solves: Count = Field(10_000, description="Solves that wait for a worker. Past it: 429 `queue_full`.")
    max_requests_per_second: Count = Field(
        1_000,
        description="Reads and writes alike, for each key or else each address, in each API process, with a burst of"
        " two seconds' worth. Past it: 429 `rate_limited`.",
    )
    max_heavy_reads: Count = Field(
        4,
        description="Promises, outlooks and adherence reports at once, in each API process. One plant's requests of "
        "the same sort take turns. Past it, a request waits up to 60 seconds, and then gets 429 "
        "`rate_limited`.",
    )

    callback_hosts: Annotated[frozenset[str], NoDecode] = Field(
        frozenset(),
        description="The hosts that a callback may go to, separated by commas: `erp.example.com` for any port, "
        "`erp.example.com:8443` for one.",
    )
    callback_secret: SecretStr | None = Field(None, description="Signs each callback. Required with the hosts.")
    callback_attempts: int = Field(10, ge=1, le=30, description="Tries before a callback is abandoned.")
    callback_backoff_seconds: Seconds = Field(
        5, description="The pause after the first failure. It doubles each time, up to an hour."
    )

    @field_validator("callback_hosts", mode="before")
    @classmethod
    def _split_on_commas(cls, hosts: object) -> object:
        return hosts.lower().replace(",", " ").split() if isinstance(hosts, str) else hosts

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

    @field_validator("path_prefix")
    @classmethod
    def _is_a_plain_path(cls, prefix: str) -> str:
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", f"/{prefix.strip('/')}".rstrip("/"), re.ASCII):
            raise ValueError("it must be a plain path, such as /plans")
        return f"/{prefix.strip('/')}".rstrip("/")

    @field_validator("database_url")
    @classmethod
    def _names_a_known_store(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("postgres", "sqlite:///")):
            raise ValueError("it must look like postgresql://user:password@host/database")
        return url

    @field_validator("broker_url")
    @classmethod
    def _names_redis(cls, url: SecretStr | None) -> SecretStr | None:
        if url and not url.get_secret_value().startswith(("redis://", "rediss://")):
            raise ValueError("it must look like redis://host:6379/0")
        if url:
            broker_options(url.get_secret_value())
        return url

    @model_validator(mode="after")
    def _callbacks_are_signed(self) -> Self:
        if self.callback_hosts and not self.callback_secret:
            raise ValueError(f"{PREFIX}CALLBACK_HOSTS needs {PREFIX}CALLBACK_SECRET, which signs each callback")
        return self

    @property
    def store_url(self) -> str:
        if self.database_url:
            return self.database_url.get_secret_value()
        return f"sqlite:///{self.data_dir.expanduser().resolve() / STORE_FILE}"
