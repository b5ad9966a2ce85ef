FROM python:3.11-slim-bookworm

WORKDIR /opt/indexmill

# The dependencies come first, so that an edit of the source reinstalls none of them.
# Without bytecode, each task would spend seconds compiling Airflow and dbt.
ARG AIRFLOW_VERSION=3.3.2
ARG AIRFLOW_CONSTRAINTS=https://raw.githubusercontent.com/apache/airflow/constraints-${AIRFLOW_VERSION}/constraints-3.11.txt
COPY pyproject.toml constraints.txt ./
RUN pip install --no-cache-dir --constraint constraints.txt uv \
    && uv pip install --system --no-cache --compile-bytecode --constraint "$AIRFLOW_CONSTRAINTS" \
        "apache-airflow[celery,fab,postgres,smtp]==$AIRFLOW_VERSION"

# Under our own constraints, since Airflow's pin an older DuckDB and two packages that dbt refuses.
RUN uv pip install --system --no-cache --compile-bytecode --constraint constraints.txt \
        "apache-airflow==$AIRFLOW_VERSION" --requirement pyproject.toml --extra cluster

# The account that owns the workspace on the host, so that both sides can write to it.
ARG UID=1000
RUN useradd --non-unique --uid "$UID" --user-group --create-home indexmill \
    && install -d -o indexmill /var/lib/airflow /var/log/airflow

COPY --chown=indexmill:indexmill README.md ./
COPY --chown=indexmill:indexmill cluster cluster
COPY --chown=indexmill:indexmill dags dags
COPY --chown=indexmill:indexmill dbt_project dbt_project
COPY --chown=indexmill:indexmill plugins plugins

# Editable, so that Airflow's plugins folder and the installed package are one copy of the code.
# COPY keeps the checkout's modes, which a strict umask closes to all but their owner.
RUN uv pip install --system --no-cache --no-deps --editable . \
    && python -m compileall -q plugins \
    && chmod -R u=rwX,go=rX .

USER indexmill
WORKDIR /home/indexmill
