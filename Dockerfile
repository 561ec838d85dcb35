FROM python:3.12-slim-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/plantsched && /opt/plantsched/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.12-slim-bookworm
COPY --from=build /opt/plantsched /opt/plantsched
RUN useradd --uid 10001 --create-home plantsched && install -d -o plantsched /data /cache /backups
# The solvers are compiled into the image, for any processor of its architecture.
ENV PATH=/opt/plantsched/bin:$PATH \
    NUMBA_CPU_NAME=generic \
    PLANTSCHED_HOST=0.0.0.0 \
    PLANTSCHED_CACHE_DIR=/cache \
    XDG_DATA_HOME=/data
USER 10001
WORKDIR /data
RUN plantsched warm
EXPOSE 8000
ENTRYPOINT ["plantsched"]
CMD ["serve"]
