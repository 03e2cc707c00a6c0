# From the project's root: docker build -f deploy/Dockerfile -t parallel8 .
# BASE is Debian 12 or later, amd64 or arm64. Nothing is compiled.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS runtime
RUN apt-get update \
    && apt-get install -y --no-install-recommends python3 avrdude \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/*


FROM runtime AS build
RUN apt-get update && apt-get install -y --no-install-recommends python3-pip ca-certificates
# The path of a mounted CA bundle, for networks whose proxy has its own certificate.
ARG PIP_CERT
ENV PIP_PYTHON=/opt/parallel8/bin/python PIP_NO_CACHE_DIR=1
COPY deploy/requirements.txt /source/
RUN python3 -m venv --without-pip /opt/parallel8 \
    && pip install --no-deps --only-binary :all: -r /source/requirements.txt
# The libraries' own test suites would add 40 MB.
RUN find /opt/parallel8/lib -type d \( -name test -o -name tests \) -prune -exec rm -r {} +
COPY pyproject.toml README.md config.example.yaml /source/
COPY gateway /source/gateway
RUN pip install --no-deps /source && pip check


FROM runtime
RUN useradd --uid 6454 --groups dialout --no-log-init --shell /usr/sbin/nologin parallel8 \
    && mkdir /etc/parallel8
COPY --from=build /opt/parallel8 /opt/parallel8
COPY config.example.yaml deploy/entrypoint.sh /opt/parallel8/
# /dev/shm is memory in every container, so the heartbeat never touches an SD card.
ENV PATH=/opt/parallel8/bin:/usr/sbin:/usr/bin:/sbin:/bin \
    PARALLEL8_HEARTBEAT=/dev/shm/parallel8-heartbeat
USER 6454
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s --retries=2 \
    CMD ["python", "-m", "gateway.node.heartbeat"]
ENTRYPOINT ["/bin/sh", "/opt/parallel8/entrypoint.sh"]
