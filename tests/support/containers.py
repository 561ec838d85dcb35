"""What the Dockerfile and the Compose file say, for the tests that act on it."""

import re
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
SERVICES = COMPOSE["services"]


def compose_settings(postgres, redis):
    """Only the addresses are changed, to those of these servers on loopback."""
    environment = SERVICES["api"]["environment"]
    assert environment == SERVICES["worker"]["environment"] == SERVICES["migrate"]["environment"]
    settings = {
        name.removeprefix("PLANTSCHED_").lower(): re.sub(r"\$\{\w+:-(.*)\}", r"\1", value)
        for name, value in environment.items()
        if name.startswith("PLANTSCHED_")
    }
    place = postgres.new_database().partition("@")[2]
    settings["database_url"] = settings["database_url"].replace("postgres:5432/plantsched", place)
    settings["broker_url"] = settings["broker_url"].replace("redis:6379", f"127.0.0.1:{redis.port}")
    return settings


def check_health(port):
    """The command of the API's health check."""
    _, *command = SERVICES["api"]["healthcheck"]["test"]
    return [word.replace("8000", str(port)) for word in command]
