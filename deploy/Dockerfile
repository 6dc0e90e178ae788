# One image for head, workers and driver. From the checkout:
#   docker build -f deploy/Dockerfile -t hetnet:0.1.0 .
# For KubeRay, whose job server is part of Ray's dashboard, add: --build-arg RAY='ray[default]'
FROM python:3.11-slim

# start.sh and stop.sh need ps; KubeRay's health probes need wget.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends procps wget \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/hetnet
COPY pyproject.toml README.md ./
COPY agents agents
COPY common common
COPY coordinator coordinator
COPY hetnet hetnet
COPY deploy deploy
ARG RAY=ray
# pyproject.toml has the versions.
# hadolint ignore=DL3013
RUN pip install --no-cache-dir . "$RAY"

# Without that file in its home, a head that KubeRay starts asks cloud metadata addresses.
RUN useradd --create-home --uid 1000 hetnet \
    && echo 'provider: {type: local}' >/home/hetnet/ray_bootstrap_config.yaml \
    && install -d -o hetnet /results
USER 1000
WORKDIR /results
# Such a head also reports that statistics are off, unless it has nowhere to report to.
ENV RAY_AUTH_MODE=token \
    RAY_START_HOOK=hetnet._coordinator.ray_startup.start_hooks.without_client_port \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=nowhere
CMD ["hetnet", "--help"]
