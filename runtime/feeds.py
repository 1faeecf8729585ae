"""Keeps the site's feeds loaded, reading a file again when it changes."""

import asyncio
from collections.abc import Mapping

from ..config.problems import ConfigError
from ..config.tables import read_series
from ..model import Series
from .site import Site

_CHECK_EVERY_S = 5.0


class Feeds:
    """A file that cannot be read raises an alarm, and its last good contents stay in use."""

    def __init__(self, site: Site) -> None:
        self.tables: Mapping[str, Mapping[str, Series]] = {}
        self.alarms: dict[str, str] = {}
        self._site = site
        self._stamps: dict[str, object] = {}
        self._columns: dict[str, tuple[set[str], set[str]]] = {}
        for entry in site.controllers.values():
            for name, (required, optional) in entry.wiring.feeds.items():
                columns = self._columns.setdefault(name, (set(), set()))
                columns[0].update(required)
                columns[1].update(optional)

    async def keep_fresh(self) -> None:
        while self._columns:
            await asyncio.sleep(_CHECK_EVERY_S)
            await self.refresh()

    async def refresh(self) -> None:
        for name in self._columns:
            path = self._site.feed_path(name)
            try:
                status = path.stat()
            except OSError as error:
                self._stamps.pop(name, None)
                if self._site.feeds[name].file is not None:  # the default place may well be empty
                    self.alarms[f"feed.{name}"] = f"{path}: {error.strerror}"
                continue
            if self._stamps.get(name) != (stamp := (status.st_mtime_ns, status.st_size, status.st_ino)):
                self._stamps[name] = stamp
                try:
                    table = await asyncio.to_thread(self._read, name)
                except ConfigError as error:
                    self.alarms[f"feed.{name}"] = str(error)
                else:
                    self.tables = {**self.tables, name: table}
                    self.alarms.pop(f"feed.{name}", None)

    def _read(self, name: str) -> dict[str, Series]:
        settings = self._site.feeds[name]
        required, optional = (
            {ours: settings.columns.get(ours, ours) for ours in names} for names in self._columns[name]
        )
        table = read_series(self._site.feed_path(name), required.values(), settings, optional.values())
        return {ours: table[theirs] for ours, theirs in (required | optional).items() if theirs in table}
