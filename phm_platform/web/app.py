"""The workbench's addresses. A GET only reads; a POST queues an action or saves a setting."""

from collections.abc import Awaitable, Callable
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from phm_platform import connect
from phm_platform.client.editions import Editions
from phm_platform.errors import PhmError
from phm_platform.report.blocks import Page
from phm_platform.report.site import SHARED_FILES
from phm_platform.warehouse.home import Home
from phm_platform.web import uploads
from phm_platform.web.actions import Queue
from phm_platform.web.views import (
    activity,
    alerts,
    engines,
    flights,
    likes,
    report,
    tables,
    telemetry,
)
from phm_platform.web.views import files as file_views
from phm_platform.web.visits import View, Visit

_LARGEST_FORM = 2**20
_STATIC: dict[str, Traversable] = {
    **SHARED_FILES,
    **{f"assets/{file.name}": file for file in (files("phm_platform.web") / "static").iterdir()},
}
_PAGES: dict[str, View] = {
    "/activity": activity.history,
    "/alerts": alerts.listing,
    "/alerts/{alert_id}": alerts.detail,
    "/explore/engine": engines.explore,
    "/explore/flight": flights.explore,
    "/explore/likes": likes.search,
    "/explore/telemetry": telemetry.events,
    "/explore/telemetry-event": telemetry.event,
    "/files": file_views.listing,
    "/files/{upload}": file_views.detail,
    "/tables": tables.listing,
    "/tables/{name}.csv": tables.download,
    "/{path:path}": report.page,
}
_FORMS: dict[str, View] = {
    "/activity/seen": activity.dismiss,
    "/activity/run": activity.run,
    "/alerts/{alert_id}": alerts.answer,
    "/explore/engine/event": engines.log_event,
    "/explore/engine/verdict": engines.give_verdict,
    "/explore/telemetry-event": telemetry.give_verdict,
    "/files/{upload}/add": file_views.add,
    "/files/{upload}/correct": file_views.correct,
    "/files/{upload}/discard": file_views.discard,
}

_Endpoint = Callable[[Request], Awaitable[Response]]


def build_app(home: Home, dagster_url: str | None) -> Starlette:
    fleet, editions, queue = connect(home.root), Editions(home), Queue(home)
    queue.start()

    def answer(view: View, path: str, fields: QueryParams) -> Response:
        visit = Visit(path, fields, fleet, queue, None, dagster_url)
        try:
            with editions.newest() as edition:
                return view(visit := Visit(path, fields, fleet, queue, edition, dagster_url))
        except HTTPException as error:
            return _problem(visit, error.detail, error.status_code)
        except (PhmError, OSError) as error:
            return _problem(visit, str(error), 400 if isinstance(error, PhmError) else 500)

    def endpoint(view: View) -> _Endpoint:
        async def respond(request: Request) -> Response:
            fields = await _form(request) if request.method == "POST" else request.query_params
            return await run_in_threadpool(answer, view, request.scope["path"][1:], fields)

        return respond

    async def upload(request: Request) -> Response:
        try:
            return JSONResponse({"page": f"/files/{await uploads.receive(home, request)}"})
        except (PhmError, OSError) as error:
            return JSONResponse(
                {"problem": str(error)}, 413 if isinstance(error, uploads.TooLargeError) else 400
            )

    def progress(_: Request) -> Response:
        return JSONResponse({"is_busy": bool(queue.unfinished()), "text": queue.progress()})

    return Starlette(
        routes=[
            *(Route(f"/{path}", _static(source)) for path, source in _STATIC.items()),
            Route("/activity.json", progress),
            Route("/files", upload, methods=["POST"]),
            *(Route(path, endpoint(view), methods=["POST"]) for path, view in _FORMS.items()),
            *(Route(path, endpoint(view)) for path, view in _PAGES.items()),
        ]
    )


def _static(source: Traversable) -> Callable[[Request], Response]:
    def send(_: Request) -> Response:
        return FileResponse(Path(str(source)), headers={"Cache-Control": "private, max-age=600"})

    return send


async def _form(request: Request) -> QueryParams:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LARGEST_FORM:
            raise HTTPException(413, "The form is too large.")
    return QueryParams(body.decode(errors="replace"))


def _problem(visit: Visit, reason: str, status: int) -> Response:
    title = "There is no such page" if status == 404 else "That could not be done"
    return visit.show(Page(title, reason, [], []), status=status)
