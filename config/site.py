"""The site file's own settings. Links and devices are in links.py; controllers bring theirs."""

from pathlib import Path

from pydantic import Field, field_validator

from .schema import Period, Settings


class HttpSettings(Settings):
    listen: str = Field("127.0.0.1:8640", description="HOST:PORT of the API.")

    @field_validator("listen")
    @classmethod
    def _is_address(cls, listen: str) -> str:
        host, _, port = listen.rpartition(":")
        if not host or not port.isdecimal() or int(port) > 65535:
            raise ValueError(f"'{listen}' is not an address such as 127.0.0.1:8640")
        return listen

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])


class SiteSettings(Settings):
    version: int
    name: str = Field(min_length=1, max_length=200, description="Shown in logs and reports.")
    cycle_s: Period = Field(
        1.0, alias="cycle", description="How often the gateway reads, decides and writes."
    )
    state_dir: Path = Field(Path("state"), description="Saved state; relative to this file.")
    http: HttpSettings | None = Field(None, description="Serves the API on a TCP port.")

    @field_validator("cycle_s")
    @classmethod
    def _achievable(cls, cycle_s: float) -> float:
        if not 0.005 <= cycle_s <= 3600:
            raise ValueError("must be between 5ms and 1h")
        return cycle_s
