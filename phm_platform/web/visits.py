"""One request as a view sees it: what was asked, the results, and the ways to answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from urllib.parse import urlencode

import jinja2
from markupsafe import Markup
from starlette.datastructures import QueryParams
from starlette.exceptions import HTTPException
from starlette.responses import HTMLResponse, RedirectResponse, Response

from phm_platform.client import Client
from phm_platform.client.editions import Edition
from phm_platform.errors import UsageError
from phm_platform.report.blocks import Page
from phm_platform.report.rendering import Additions, render
from phm_platform.web.actions import Action, Queue
from phm_platform.web.guard import local_path


@dataclass(frozen=True)
class Visit:
    path: str
    """Without its leading slash."""
    fields: QueryParams
    """Of the address, or of the form that was posted."""
    fleet: Client
    queue: Queue
    published: Edition | None
    dagster_url: str | None

    @property
    def edition(self) -> Edition:
        if self.published is None:
            raise HTTPException(404, "There are no results yet: add files first.")
        return self.published

    def text(self, name: str) -> str:
        return self.fields.get(name, "").strip()

    def required(self, name: str, meaning: str) -> str:
        if not self.text(name):
            raise UsageError(f"Give {meaning}.")
        return self.fields[name]

    def number(self, name: str) -> float | None:
        if not (text := self.text(name)):
            return None
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise UsageError(f"{text!r} is not a number.")

    def show(
        self, page: Page, tools: Markup | None = None, end: Markup | None = None, status: int = 200
    ) -> Response:
        """The page in the report's own frame, with `tools` under its title."""
        menu = [*self.published.menu] if self.published else []
        menu[1:1] = [("Alerts", "alerts")] if self.published else []
        menu += [("Add files", "files"), *[("Tables", "tables")] * bool(self.published)]
        notices = self.part(
            "notices",
            unfinished=self.queue.unfinished(),
            refused=self.queue.read("refused"),
            progress=self.queue.progress(),
        )
        footer = self.part("footer", dagster_url=self.dagster_url, home=self.fleet.home)
        additions = Additions(
            self.part("head"), notices, tools or Markup(), (end or Markup()) + footer
        )
        return HTMLResponse(render(page, self.path, menu, additions), status)

    def part(self, template: str, **values: object) -> Markup:
        here = address(f"/{self.path}", *self.fields.multi_items())
        return Markup(_templates().get_template(f"{template}.html").render(here=here, **values))

    def ask(self, *actions: Action) -> Response:
        """Queue actions, and go back to the page of the form."""
        for action in actions:
            self.queue.add(action)
        return self.back()

    def back(self) -> Response:
        return RedirectResponse(local_path(self.text("back")), 303)


View = Callable[[Visit], Response]


def address(path: str, *pairs: tuple[str, object], **fields: object) -> str:
    """A path with the fields that are set."""
    given = [(name, value) for name, value in [*pairs, *fields.items()] if value not in (None, "")]
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("phm_platform.web"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.globals["address"] = address
    return environment
