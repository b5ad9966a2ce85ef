"""The report inside Airflow's API server, behind Airflow's login.

Every Airflow process imports the plugin, so all that is heavy is imported when a request needs it.
"""

from pathlib import PurePosixPath
from typing import Annotated, Any

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse

from indexmill.core.errors import IndexmillError
from indexmill.reports import ASSETS_FOLDER

_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_HEADERS = {
    "Cache-Control": "private, no-store",
    "Content-Security-Policy": "frame-ancestors 'self'",
    # Explanations are scripts, which another site could otherwise load with the reader's cookie.
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

# Airflow leaves a plugin's routes open, so the app has no route but the one that asks who is there.
app = FastAPI(title="indexmill", openapi_url=None)


async def signed_in_user(request: Request) -> Any:
    """From a bearer token, or the cookie that Airflow gives a browser. Anyone else gets 401."""
    from airflow.api_fastapi.core_api.security import bearer_scheme, get_user

    return await get_user(request, bearer_credentials=await bearer_scheme(request))


@app.api_route("/{path:path}", methods=["GET", "HEAD"])
def serve(path: str, user: Annotated[Any, Depends(signed_in_user)], bond: str = "") -> Response:
    if not path or path.endswith("/"):
        path += "index.html"
    assets = {f"_assets/{asset.name}": asset for asset in ASSETS_FOLDER.iterdir()}
    content = assets[path].read_bytes() if path in assets else _page(path, bond, user)
    if content is None:
        raise HTTPException(404, "The report has no such page.")
    return Response(content, media_type=_MEDIA_TYPES[PurePosixPath(path).suffix], headers=_HEADERS)


@app.exception_handler(IndexmillError)
def say_why(request: Request, error: IndexmillError) -> Response:
    return PlainTextResponse(str(error), status_code=500, headers=_HEADERS)


def _page(path: str, bond_id: str, user: Any) -> str | None:
    from indexmill.orchestration.discovery import airflow_workspace
    from indexmill.reports.served import content_at

    return content_at(airflow_workspace(), path, lambda rulebook_id: _may_read(user, rulebook_id), bond_id)


def _may_read(user: Any, rulebook_id: str) -> bool:
    """Whoever may see an index's DAG may see its pages."""
    from airflow.api_fastapi.app import get_auth_manager
    from airflow.api_fastapi.auth.managers.models.resource_details import DagDetails
    from airflow.models import DagModel

    dag_id = f"indexmill_{rulebook_id}"
    details = DagDetails(id=dag_id, team_name=DagModel.get_team_name(dag_id))
    return get_auth_manager().is_authorized_dag(method="GET", details=details, user=user)
