"""The routes. Those that steer a run are coroutines, so that they never wait for a free thread."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from http import HTTPStatus
from importlib.metadata import version
from typing import Annotated, Any, Literal

from fastapi import Depends, FastAPI, Query, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, StreamingResponse
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from bt_grasp.runlog.scenery import LatestScene
from bt_grasp.serving.catalogue import Catalogue
from bt_grasp.serving.feed import MOST_WATCHERS, Feed
from bt_grasp.serving.guard import PlainJson, refused
from bt_grasp.serving.messages import Answer, CellState, NewRun, Refused, Reset, Run
from bt_grasp.serving.orders import Desk
from bt_grasp.serving.refusals import Refusal
from bt_grasp.serving.reports import Reports
from bt_grasp.web.pages import page

_TAKEN_WITHIN_S, _POLL_S = 3.0, 0.005
"""A request is taken within a tick, unless the run is still being set up."""
_MOST_LOGS = 100
"""Listed, unless more are asked for."""


def make_app(desk: Desk, catalogue: Catalogue, feed: Feed, scene: LatestScene, reports: Reports) -> FastAPI:
    @asynccontextmanager
    async def pumping(app: FastAPI) -> AsyncIterator[None]:
        pump = asyncio.create_task(feed.pump())
        yield
        pump.cancel()

    app = FastAPI(
        title="bt-grasp",
        version=version("bt-grasp"),
        summary="Runs named trees on one robot, one at a time.",
        docs_url=None,  # Its page would come from another host.
        redoc_url=None,
        redirect_slashes=False,
        lifespan=pumping,
        default_response_class=PlainJson,
        dependencies=[Depends(HTTPBearer(auto_error=False))],  # This describes it, and the guard enforces it.
        responses={"4XX": {"model": Refused, "description": "Refused; nothing has been done"}},
        exception_handlers=dict.fromkeys((Refusal, RequestValidationError, HTTPException), _explain),
        generate_unique_id_function=lambda route: route.name,
    )
    _add_orders(app, desk, catalogue)
    _add_views(app, feed, scene, reports)
    return app


def _add_orders(app: FastAPI, desk: Desk, catalogue: Catalogue) -> None:
    @app.get("/trees")
    async def list_trees() -> list[dict[str, Any]]:
        """As `bt-grasp trees --json`."""
        return catalogue.listing

    @app.post("/runs", status_code=HTTPStatus.ACCEPTED, response_model=Run)
    def order_run(order: NewRun) -> Any:
        """Check a tree with its inputs, and queue it."""
        return desk.submit(*catalogue.checked(order.tree, order.texts)).to_json()

    @app.get("/runs", response_model=list[Run])
    def list_runs() -> Any:
        """The latest orders since the server started, the oldest first."""
        return [order.to_json() for order in desk.orders()]

    @app.get("/runs/{id}", response_model=Run)
    async def get_run(id: str) -> Any:
        return desk.find(id).to_json()

    @app.post("/runs/{id}/stop", response_model=Run)
    async def stop_run(id: str) -> Any:
        """Stop the devices and halt the tree, or take the order out of the queue. The next order then runs."""
        if withdrawn := desk.withdraw(order := desk.find(id)):
            await asyncio.to_thread(desk.decline, withdrawn)
        await _until(lambda: order.ended)
        return order.to_json()

    @app.post("/runs/{id}/answer", response_model=Run)
    async def answer_question(id: str, given: Answer) -> Any:
        (order := desk.find(id)).answer(given.question, given.answer)
        return order.to_json()

    @app.post("/runs/{id}/{request}", response_model=Run)
    async def steer_run(id: str, request: Literal["pause", "resume", "step"]) -> Any:
        """A pause brings the devices to rest on their paths. A step runs until the next leaf has ended."""
        desk.steer(order := desk.find(id), request)
        await _until(lambda: order.state != ("running" if request == "pause" else "paused") or request == "step")
        return order.to_json()

    @app.get("/cell", response_model=CellState)
    async def get_cell() -> Any:
        return desk.to_json()

    @app.post("/stop", response_model=CellState)
    async def stop_all() -> Any:
        """Stop what runs, and empty the queue."""
        await asyncio.to_thread(desk.decline, desk.withdraw())
        await _until(lambda: desk.to_json()["running"] is None)
        return desk.to_json()

    @app.post("/reset", response_model=CellState)
    def reset_cell(given: Reset | None = None) -> Any:
        """After a fault, once someone has seen that all is clear: take work again. Nothing moves."""
        desk.reset(bool(given and given.forget))
        return desk.to_json()


def _add_views(app: FastAPI, feed: Feed, scene: LatestScene, reports: Reports) -> None:
    @app.get("/events", response_class=StreamingResponse, responses={200: {"content": {"text/event-stream": {}}}})
    async def follow_events() -> Any:
        """How things stand, and then each change: the events cell, run, tree, tick and closed."""
        if feed.watchers >= MOST_WATCHERS:
            raise Refusal(HTTPStatus.TOO_MANY_REQUESTS, "too_many_watchers", f"{MOST_WATCHERS} are watching already")
        return StreamingResponse(feed.stream(), media_type="text/event-stream")

    @app.get("/scene")
    async def get_scene(since: int = 0) -> PlainJson:
        """What the page draws, as far as it has changed since an earlier answer's `version`. Its form may change."""
        return PlainJson(scene.since(since))

    @app.get("/logs")
    def list_logs(last: Annotated[int, Query(ge=1)] = _MOST_LOGS) -> list[str]:
        """The names of the logs in the server's folder, the newest first."""
        return reports.names()[:last]

    @app.get("/logs/{name}/report", response_class=HTMLResponse)
    def get_report(name: str) -> Any:
        """It also takes the token as ?token=."""
        return HTMLResponse(reports.html(name))

    @app.get("/", response_class=HTMLResponse)
    def get_page() -> Any:
        """The live page. It also takes the token as ?token=."""
        return HTMLResponse(page("live"))


async def _until(holds: Callable[[], bool]) -> None:
    for _ in range(round(_TAKEN_WITHIN_S / _POLL_S)):
        if holds():
            return
        await asyncio.sleep(_POLL_S)


async def _explain(request: Request, error: Exception) -> PlainJson:
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"][:3]))
        wrong_value = first["loc"][1:2] == ("inputs",) and len(first["loc"]) > 3 and first["loc"][3] != "[key]"
        why = "must be text of up to 1000 characters, a number, true or false" if wrong_value else first["msg"]
        error = Refusal(HTTPStatus.UNPROCESSABLE_ENTITY, "bad_input", f"{place}: {why}")
    elif not isinstance(error, Refusal):
        status = HTTPStatus(getattr(error, "status_code", HTTPStatus.BAD_REQUEST))
        error = Refusal(status, "bad_request", f"{status.phrase}; /openapi.json describes the routes")
    return refused(error)
