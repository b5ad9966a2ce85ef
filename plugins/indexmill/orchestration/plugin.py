"""What indexmill adds to Airflow."""

from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin

from indexmill.orchestration.fresh_forms import FreshForms
from indexmill.orchestration.one_writer import OneWriterAtATime
from indexmill.orchestration.timetables import IndexTimetable
from indexmill.orchestration.warm_desk import WarmDesk
from indexmill.orchestration.web import app

_PAGES = "/indexmill"
_FRESH_FORMS = {"name": "fresh forms", "middleware": FreshForms}
_WARM_DESK = {"name": "warm desk", "middleware": WarmDesk}
_IS_SQLITE = conf.get("database", "sql_alchemy_conn", fallback="").startswith("sqlite")
_ONE_WRITER = {
    "name": "one writer",
    "middleware": OneWriterAtATime,
    "kwargs": {"except_under": f"{_PAGES}/_desk/"},
}


class IndexmillPlugin(AirflowPlugin):
    name = "indexmill"
    timetables = (IndexTimetable,)
    fastapi_apps = ({"app": app, "url_prefix": _PAGES, "name": "indexmill"},)
    fastapi_root_middlewares = [_FRESH_FORMS, _WARM_DESK, *([_ONE_WRITER] if _IS_SQLITE else [])]  # noqa: RUF012
    external_views = [  # noqa: RUF012 - Airflow removes items from it
        {
            "name": "Indices",
            "href": urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/") + f"{_PAGES}/",
            "destination": "nav",
            "url_route": "indexmill",
        }
    ]
