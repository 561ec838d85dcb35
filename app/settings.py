"""What an operator can set. Each field is read from the environment variable PLANTSCHED_<NAME>."""

import os
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Literal, Self

from platformdirs import user_data_path
from pydantic import Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "PLANTSCHED_"
STORE_FILE = "plantsched.db"

Seconds = Annotated[float, Field(gt=0, le=86_400)]
Count = Annotated[int, Field(ge=1)]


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


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, hide_input_in_errors=True)

    data_dir: Path = Field(default_factory=lambda: user_data_path("plantsched", appauthor=False))
    database_url: SecretStr | None = None
    broker_url: SecretStr | None = None
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65_535)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    workers: Count | None = None
    threads: Count | None = None
    preload: bool = True
    lease_seconds: Seconds = 20
    sweep_seconds: Seconds = 1
    max_attempts: Count = 3
    retention_days: float | None = Field(None, gt=0, le=36_500)

    max_body_bytes: Count = 64 * 2**20
    max_json_values: Count = 4_000_000
    max_nesting: int = Field(32, ge=8, le=100)
    max_unpacked_bytes: Count = 128 * 2**20
    max_sheet_rows: Count = 100_000
    max_sheet_cells: Count = 1_000_000
    max_queued_solves: Count = 10_000
    max_requests_per_second: Count = 1_000

    callback_hosts: Annotated[frozenset[str], NoDecode] = frozenset()
    callback_secret: SecretStr | None = None
    callback_attempts: int = Field(10, ge=1, le=30)
    callback_backoff_seconds: Seconds = 5

    @field_validator("callback_hosts", mode="before")
    @classmethod
    def _split_on_commas(cls, hosts: object) -> object:
        return hosts.lower().replace(",", " ").split() if isinstance(hosts, str) else hosts

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _in_any_case(cls, word: object) -> object:
        return word.lower() if isinstance(word, str) else word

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
