"""The HTTP API, on a socket in the state folder and, if the site says so, on a TCP port."""

import asyncio
import hmac
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import asdict, replace

from aiohttp import web
from aiohttp.typedefs import Handler

from ...config.problems import refusal
from ..gateway import Gateway, Objection
from ..points import points_document
from .access import SOCKET_NAME, ensure_token, socket_address


def _error(status: int, message: str) -> web.Response:
    return web.json_response({"error": message}, status=status)


class _Api:
    def __init__(self, gateway: Gateway, token: str) -> None:
        self._gateway = gateway
        self._authorization = f"Bearer {token}".encode()

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if request.method not in ("GET", "HEAD") and not hmac.compare_digest(given, self._authorization):
            return _error(401, "this needs the gateway's token: set GRIDLOOP_TOKEN, or run as its user")
        return await handler(request)

    async def health(self, request: web.Request) -> web.Response:
        gateway = self._gateway
        behind_s = gateway.clock.now() - gateway.snapshot.time_s
        is_cycling = gateway.cycles > 0 and behind_s < 5 * gateway.site.settings.cycle_s + 1
        document = {"status": "ok" if is_cycling else "not cycling", "cycles": gateway.cycles}
        return web.json_response(document, status=200 if is_cycling else 503)

    async def points(self, request: web.Request) -> web.Response:
        # Judged as of now, so that a stalled cycle cannot keep old values good.
        snapshot = replace(self._gateway.snapshot, time_s=self._gateway.clock.now())
        return web.json_response(points_document(snapshot, self._gateway.fleet))

    async def alarms(self, request: web.Request) -> web.Response:
        return web.json_response(
            [{"key": key, **asdict(a)} for key, a in self._gateway.journal.alarms.items()]
        )

    async def controllers(self, request: web.Request) -> web.Response:
        return web.json_response({name: asdict(report) for name, report in self._gateway.reports.items()})

    async def command(self, request: web.Request) -> web.Response:
        gateway, order = self._gateway, request.match_info["order"]
        try:
            gateway.command(order)
        except ValueError as error:
            return _error(404, str(error))
        except Objection as error:
            return _error(409, str(error))
        stepped = asyncio.Event()
        gateway.after_cycle.append(stepped.set)
        try:
            await stepped.wait()
        finally:
            gateway.after_cycle.remove(stepped.set)
        return web.json_response(asdict(gateway.reports[order.partition(".")[0]]))


@asynccontextmanager
async def serve_api(gateway: Gateway) -> AsyncIterator[None]:
    site = gateway.site
    api = _Api(gateway, ensure_token(site.state_dir))
    app = web.Application(middlewares=[api.guard])
    app.router.add_get("/healthz", api.health)
    app.router.add_get("/api/v1/points", api.points)
    app.router.add_get("/api/v1/alarms", api.alarms)
    app.router.add_get("/api/v1/controllers", api.controllers)
    app.router.add_post("/api/v1/commands/{order}", api.command)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1)
    await runner.setup()
    with socket_address(site.state_dir) as address:
        try:
            if (http := site.settings.http) is not None:
                try:
                    await web.TCPSite(runner, http.host, http.port).start()
                except OSError as error:
                    raise refusal(
                        site.path, f"http.listen: cannot listen on {http.listen}: {error.strerror}"
                    ) from None
            await web.UnixSite(runner, address).start()
            (site.state_dir / SOCKET_NAME).chmod(0o600)
            yield
        finally:
            await runner.cleanup()
            (site.state_dir / SOCKET_NAME).unlink(missing_ok=True)
