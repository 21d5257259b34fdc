# Build from the repository's root:
#   docker build --file deploy/Dockerfile --target coordinator --tag cocfed-coordinator .
#   docker build --file deploy/Dockerfile --target site --tag cocfed-site .

FROM python:3.11.13-slim-bookworm AS base
ENV PYTHONUNBUFFERED=1 MPLCONFIGDIR=/tmp/matplotlib
# A new volume takes the owner of the folder on which it is mounted.
RUN useradd --uid 10001 --user-group --no-create-home cocfed \
    && install -d -m 0700 -o cocfed -g cocfed /data /state /secrets /secrets/admin /secrets/database

FROM base AS coordinator
RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --constraint /source/deploy/constraints.txt "/source[postgres]"
USER 10001:10001
WORKDIR /state
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8000'); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["cocfed"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]

# The steps of docker-compose.yml that run once and exit.
FROM coordinator AS example
USER 0:0
RUN install -d -m 0700 -o cocfed -g cocfed /hospitals /hospitals/Alder /hospitals/Birch /hospitals/Cedar
COPY deploy/example.py /opt/example.py
USER 10001:10001
HEALTHCHECK NONE
ENTRYPOINT ["python", "/opt/example.py"]

FROM base AS site
RUN --mount=type=bind,target=/source \
    pip install --no-cache-dir --constraint /source/deploy/constraints.txt "/source[formats,postgres]"
USER 10001:10001
WORKDIR /state
ENV COCFED_SITE_STATE=/state
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["cocfed", "site", "health"]
ENTRYPOINT ["cocfed"]
CMD ["site", "run"]
