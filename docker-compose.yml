# The first time:
#   echo "POSTGRES_PASSWORD=$(openssl rand -hex 24)" > .env
#   docker compose run --rm api keys create erp
#   docker compose up -d
name: plantsched

x-plantsched: &plantsched
  build: .
  init: true
  stop_grace_period: 20s
  environment:
    PLANTSCHED_DATABASE_URL: postgresql://plantsched@postgres:5432/plantsched
    PLANTSCHED_BROKER_URL: redis://redis:6379/0
    PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password and put it in .env}
    PLANTSCHED_CALLBACK_HOSTS: ${PLANTSCHED_CALLBACK_HOSTS:-}
    PLANTSCHED_CALLBACK_SECRET: ${PLANTSCHED_CALLBACK_SECRET:-}
    PLANTSCHED_PATH_PREFIX: ${PLANTSCHED_PATH_PREFIX:-}
    PLANTSCHED_RETENTION_DAYS: ${PLANTSCHED_RETENTION_DAYS:-}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  api:
    <<: *plantsched
    command: ["serve"]
    restart: unless-stopped
    volumes:
      - backups:/backups
    ports:
      - "${API_PORT:-8000}:8000"
    healthcheck:
      test: ["CMD", "python", "-c", "import httpx; httpx.get('http://127.0.0.1:8000/health', trust_env=False).raise_for_status()"]
      interval: 15s
      start_period: 30s

  worker:
    <<: *plantsched
    command: ["worker"]
    restart: unless-stopped

  migrate:
    <<: *plantsched
    command: ["migrate"]
    depends_on:
      postgres:
        condition: service_healthy

  postgres:
    image: postgres:17-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: plantsched
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password and put it in .env}
    volumes:
      - store:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=plantsched"]
      interval: 2s
      retries: 30

  redis:
    image: redis:7.2-bookworm
    restart: unless-stopped
    command: ["redis-server", "--save", ""] # it holds only nudges, which the API repeats if they are lost
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 2s
      retries: 30

volumes:
  store:
  backups:
