"""Who may speak to the workbench: a browser on this machine that has seen the printed address."""

import secrets
from urllib.parse import urlencode, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_OWN_NAMES = ("127.0.0.1", "localhost")
_HEADERS = {
    # Plotly writes inline styles, and saves a figure through a blob.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Refuses any request under another host name, from another origin, or without the token."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._cookie = f"phm_token_{port}"  # browsers share cookies between ports

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        if scope["type"] == "http":
            answer = self._answer_instead(Request(scope)) or self._app
            await answer(scope, receive, send_with_headers)

    def _answer_instead(self, request: Request) -> Response | None:
        host, is_reading = request.headers.get("host", ""), request.method in ("GET", "HEAD")
        name, _, port = host.partition(":")
        if name not in _OWN_NAMES or not (port or "80").isdigit():
            return _refusal(400, "The workbench answers only as 127.0.0.1 or localhost.")
        is_foreign = request.headers.get("origin", f"http://{host}") != f"http://{host}"
        site = request.headers.get("sec-fetch-site", "same-origin")
        if is_foreign or not (is_reading or site == "same-origin"):
            return _refusal(403, "The workbench takes no request from another site.")
        if is_reading and self._is_token(request.query_params.get("token")):
            rest = urlencode(
                [item for item in request.query_params.multi_items() if item[0] != "token"]
            )
            path = local_path(request.scope["raw_path"].decode("latin-1"))
            response = RedirectResponse(f"{path}?{rest}" if rest else path, 303)
            response.set_cookie(self._cookie, self._token, httponly=True, samesite="strict")
            return response
        if not self._is_token(request.cookies.get(self._cookie)):
            return _refusal(401, "Open the address that `phm serve` printed, with its token.")
        return None

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(errors="replace"), self._token.encode())


def local_path(address: str) -> str:
    """`address` if it leads to a page of this server, else the first page."""
    is_plain = address.startswith("/") and address.isprintable() and "\\" not in address
    return address if is_plain and address[1:2] != "/" and not urlsplit(address).netloc else "/"


def _refusal(status: int, text: str) -> Response:
    return PlainTextResponse(text, status)
