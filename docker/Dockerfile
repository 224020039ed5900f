# Build from the project's root: docker build -f docker/Dockerfile -t sirenflow .
FROM python:3.12-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/sirenflow && /opt/sirenflow/bin/pip install --no-cache-dir \
    --constraint /source/constraints.txt /source

FROM python:3.12-slim-bookworm
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home sirenflow \
    && install -d -o sirenflow -g sirenflow /state /cache
COPY --from=build /opt/sirenflow /opt/sirenflow
ENV PATH=/opt/sirenflow/bin:$PATH XDG_CACHE_HOME=/cache NUMBA_CACHE_DIR=/cache/numba
USER 10001
WORKDIR /home/sirenflow
VOLUME ["/state", "/cache"]
EXPOSE 8700 8701
ENTRYPOINT ["sirenflow"]
CMD ["--help"]
