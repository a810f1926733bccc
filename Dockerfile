FROM python:3.11-slim

ENV PATH=/opt/minsum/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/minsum \
    MINSUM_LISTEN=0.0.0.0:50051 \
    MINSUM_DATA_DIR=/data \
    MINSUM_IMPORT_DIR=/import

COPY pyproject.toml README.md /src/
COPY client /src/client
COPY server /src/server

RUN python -m venv /opt/minsum \
    && /opt/minsum/bin/pip install --no-cache-dir --only-binary :all: "/src[raster,xlsx]" \
    && rm -r /src \
    && mkdir -p /data /import /var/cache/minsum

# OpenShift runs an image under a user of its own choice, in the group 0. The kernels need only be readable.
RUN useradd --uid 10001 --no-create-home minsum \
    && chown minsum:0 /data /var/cache/minsum \
    && chmod g+w /data
USER 10001

RUN minsum compile

VOLUME /data
EXPOSE 50051
# The start period allows for compiling again on a processor other than the builder's.
HEALTHCHECK --interval=15s --timeout=10s --start-period=120s CMD ["minsum", "health"]
CMD ["minsum", "serve"]
