"""What indexmill adds to Airflow."""

from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin

from indexmill.orchestration.timetables import IndexTimetable
from indexmill.orchestration.web import app

_PAGES = "/indexmill"


class IndexmillPlugin(AirflowPlugin):
    name = "indexmill"
    timetables = (IndexTimetable,)
    fastapi_apps = ({"app": app, "url_prefix": _PAGES, "name": "indexmill"},)
    external_views = [  # noqa: RUF012 - Airflow removes items from it
        {
            "name": "Indices",
            "href": urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/") + f"{_PAGES}/",
            "destination": "nav",
            "url_route": "indexmill",
        }
    ]
