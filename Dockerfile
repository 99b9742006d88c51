# tests/test_image.py reads this file and runs its commands.
FROM python:3.11-slim-bookworm AS build
ENV PATH=/opt/edgdash/bin:$PATH
WORKDIR /src
COPY requirements-cluster.txt ./
RUN python -m venv /opt/edgdash \
    && pip install --no-cache-dir --requirement requirements-cluster.txt
COPY pyproject.toml README.md ./
COPY assets assets
COPY cases cases
COPY docs docs
COPY edgdash edgdash
RUN pip install --no-cache-dir --no-deps .

FROM python:3.11-slim-bookworm
# numba compiles afresh for another CPU. So its cache is in the volume, which Docker fills from the
# image.
ENV PATH=/opt/edgdash/bin:$PATH \
    HOME=/tmp \
    PYTHONUNBUFFERED=1 \
    EDGDASH_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/data/numba
RUN useradd --uid 10001 --home-dir /tmp --no-create-home --no-log-init edgdash \
    && install --directory --owner 10001 --mode 700 /data
COPY --from=build /opt/edgdash /opt/edgdash
WORKDIR /app
COPY --chmod=644 app.py gunicorn.conf.py ./
USER 10001
RUN python -c "from edgdash.web.serving.server import warm_up; warm_up()"
VOLUME /data
EXPOSE 8050
# http.client, unlike urllib, ignores proxy variables.
HEALTHCHECK --interval=30s --timeout=10s --start-period=180s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
CMD ["gunicorn", "--config", "gunicorn.conf.py", "--bind", "0.0.0.0:8050", "app:server"]
