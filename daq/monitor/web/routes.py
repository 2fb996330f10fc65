"""Every address that the web server answers."""

import asyncio
from collections.abc import Awaitable, Callable
from importlib.resources import files
from pathlib import PurePath

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from daq.monitor.commands import MAX_COMMAND_BYTES, Gate
from daq.monitor.web.feed import Feed
from daq.monitor.web.guard import Guard
from daq.record.plain import plain

Handler = Callable[[Request], Awaitable[Response]]

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_NO_EMBEDDING = "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_PAGE_POLICY = f"default-src 'self'; {_NO_EMBEDDING}"
_REPORT_POLICY = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; {_NO_EMBEDDING}"
_HEADERS = {
    "Content-Security-Policy": _PAGE_POLICY,
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def build_app(feed: Feed, gate: Gate, guard: Guard) -> Starlette:
    page = {file.name: file.read_bytes() for file in (files(__package__) / "page").iterdir()}

    async def page_file(request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in page:
            raise HTTPException(404)
        return Response(page[name], media_type=_MEDIA_TYPES.get(PurePath(name).suffix))

    async def state(request: Request) -> Response:
        return Response(await feed.state(request.query_params.get("have")), media_type="application/json")

    async def report(request: Request) -> Response:
        try:
            html = await asyncio.to_thread(feed.reports[request.path_params["session"]].path.read_bytes)
        except (KeyError, OSError):
            raise HTTPException(404, "That report is not here. Write it again with daq report.") from None
        return Response(html, media_type="text/html", headers={"Content-Security-Policy": _REPORT_POLICY})

    async def command(request: Request) -> Response:
        guard.check_commander(request.headers)
        channel = f"the web page from {request.client.host}" if request.client else "the web page"
        answer = await gate.answer(await _short_body(request), channel)
        return JSONResponse(plain(answer), 200 if answer.accepted else 409)

    def route(path: str, handler: Handler, method: str = "GET") -> Route:
        async def guarded(request: Request) -> Response:
            guard.check_viewer(request.headers)
            response = await handler(request)
            for name, value in _HEADERS.items():
                response.headers.setdefault(name, value)
            return response

        return Route(path, guarded, methods=[method])

    return Starlette(
        routes=[
            route("/api/state", state),
            route("/api/command", command, "POST"),
            route("/reports/{session}", report),
            route("/page/{name}", page_file),
            route("/", page_file),
        ]
    )


async def _short_body(request: Request) -> bytes:
    """Stops reading once the body is too long to be a command."""
    body = b""
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > MAX_COMMAND_BYTES:
                break
    except ClientDisconnect:
        raise HTTPException(400) from None
    return body
