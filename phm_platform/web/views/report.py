"""The report's own pages, drawn when they are asked for."""

from starlette.exceptions import HTTPException
from starlette.responses import RedirectResponse, Response

from phm_platform.web.visits import Visit, address

_EXPLORERS = {
    "flights": ("Explore its channels", "/explore/flight", "id"),
    "engines": ("Explore its variables, log work or give a verdict", "/explore/engine", "id"),
    "telemetry": ("Judge its events", "/explore/telemetry", "source"),
}


def page(visit: Visit) -> Response:
    if visit.path in ("", "index.html") and visit.published is None:
        return RedirectResponse("/files", 303)
    if (found := visit.edition.pages.get(visit.path or "index.html")) is None:
        raise HTTPException(404, "What this address showed may have been removed.")
    kind, key = found
    links = []
    if key and kind.name in _EXPLORERS:
        title, path, field = _EXPLORERS[kind.name]
        links.append((title, address(path, (field, key))))
    return visit.show(visit.edition.draw(kind, key), visit.part("links", links=links))
