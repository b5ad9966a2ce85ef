"""The morning page and the report inside Airflow's API server, behind Airflow's login.

Every Airflow process imports the plugin, so all that is heavy is imported when a request needs it.
"""

import hmac
from datetime import UTC, datetime
from functools import cache
from pathlib import PurePosixPath
from typing import Annotated, Any
from urllib.parse import parse_qsl

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse, RedirectResponse

from indexmill.core.errors import IndexmillError, InvalidInput
from indexmill.reports import ASSETS_FOLDER
from indexmill.reports.desk import Visitor

_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_METRICS_TYPE = "text/plain; version=0.0.4"
_HEADERS = {
    "Cache-Control": "private, no-store",
    "Content-Security-Policy": "frame-ancestors 'self'; form-action 'self'",
    # Explanations are scripts, which another site could otherwise load with the reader's cookie.
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_LARGEST_FORM = 1_000_000
_WORKSPACE_DAG = "indexmill.watch"

# Airflow leaves a plugin's routes open, so the app has no route that does not ask who is there.
app = FastAPI(title="indexmill", openapi_url=None)


async def signed_in_user(request: Request) -> Any:
    """From a bearer token, or the cookie that Airflow gives a browser. Anyone else gets 401."""
    from airflow.api_fastapi.core_api.security import bearer_scheme, get_user

    return await get_user(request, bearer_credentials=await bearer_scheme(request))


def visitor_of(user: Annotated[Any, Depends(signed_in_user)]) -> Visitor:
    """Rights follow those on the index's DAG: to read it, to trigger it, and to answer its questions."""
    from airflow.api_fastapi.app import get_auth_manager
    from airflow.api_fastapi.auth.managers.models.resource_details import DagAccessEntity, DagDetails
    from airflow.configuration import conf
    from airflow.models import DagModel

    from indexmill.rulebooks.dag_ids import index_dag_id

    @cache
    def may(method: str, rulebook_id: str | None, entity: Any = None) -> bool:
        dag_id = index_dag_id(rulebook_id) if rulebook_id else _WORKSPACE_DAG
        details = DagDetails(id=dag_id, team_name=DagModel.get_team_name(dag_id))
        return get_auth_manager().is_authorized_dag(
            method=method, access_entity=entity, details=details, user=user
        )

    secret = conf.get("api", "secret_key").encode()
    return Visitor(
        name=user.get_name(),
        may_read=lambda rulebook_id: may("GET", rulebook_id),
        may_propose=lambda rulebook_id: may("POST", rulebook_id, DagAccessEntity.RUN),
        may_decide=lambda rulebook_id: may("PUT", rulebook_id, DagAccessEntity.HITL_DETAIL),
        form_token=hmac.new(secret, f"indexmill forms of {user.get_id()}".encode(), "sha256").hexdigest(),
    )


async def own_form(request: Request, visitor: Annotated[Visitor, Depends(visitor_of)]) -> dict[str, str]:
    """The fields of a form of ours. Another site can send the cookie, but cannot read the token."""
    body = b""
    async for part in request.stream():
        if len(body := body + part) > _LARGEST_FORM:
            raise HTTPException(413, "The form is too large.")
    fields = dict(parse_qsl(body.decode(errors="replace")))
    is_foreign = request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin"
    if is_foreign or not hmac.compare_digest(fields.get("token", "").encode(), visitor.form_token.encode()):
        raise HTTPException(403, "This form did not come from a page of yours. Open the page again.")
    return fields


@app.api_route("/{path:path}", methods=["GET", "HEAD"])
def serve(path: str, visitor: Annotated[Visitor, Depends(visitor_of)], bond: str = "") -> Response:
    from indexmill.orchestration.discovery import airflow_workspace

    assets = {f"_assets/{asset.name}": asset for asset in ASSETS_FOLDER.iterdir()}
    content: bytes | str | None
    if path in ("", "metrics") or path.startswith("_desk/"):
        from indexmill.reports.desk.pages import desk_page

        content = desk_page(airflow_workspace(), visitor, path, datetime.now(UTC), bond)
        media_type = _METRICS_TYPE if path == "metrics" else "text/html"
    else:
        path += "index.html" if path.endswith("/") else ""
        content = assets[path].read_bytes() if path in assets else _report_page(path, visitor, bond)
        media_type = _MEDIA_TYPES.get(PurePosixPath(path).suffix, "")
    if content is None:
        raise HTTPException(404, "The report has no such page.")
    # A file's name need not be valid Unicode.
    encoded = content.encode(errors="replace") if isinstance(content, str) else content
    return Response(encoded, media_type=media_type, headers=_HEADERS)


@app.post("/{path:path}")
def act(
    path: str,
    visitor: Annotated[Visitor, Depends(visitor_of)],
    fields: Annotated[dict[str, str], Depends(own_form)],
) -> Response:
    from indexmill.orchestration.discovery import airflow_workspace
    from indexmill.reports.desk.forms import Forbidden, submit
    from indexmill.reports.desk.pages import message_page
    from indexmill.store.workspace import Actor

    workspace = airflow_workspace()
    workspace.actor = Actor(visitor.name, {"page": path})
    try:
        following = submit(workspace, visitor, path, fields)
    except IndexmillError as error:
        status = 403 if isinstance(error, Forbidden) else 400 if isinstance(error, InvalidInput) else 409
        return HTMLResponse(message_page(workspace, path, "That was not done", str(error)), status, _HEADERS)
    if following is None:
        raise HTTPException(404, "There is no such form.")
    return RedirectResponse("../" * path.count("/") + following, 303, _HEADERS)


@app.exception_handler(IndexmillError)
def say_why(request: Request, error: IndexmillError) -> Response:
    return PlainTextResponse(str(error), status_code=500, headers=_HEADERS)


def _report_page(path: str, visitor: Visitor, bond_id: str) -> str | None:
    from indexmill.orchestration.discovery import airflow_workspace
    from indexmill.reports.served import content_at

    return content_at(airflow_workspace(), path, visitor.may_read, bond_id)
