"""How this installation is set up, from BRIM_* environment variables. The city's own settings are in the database."""

import os
from ipaddress import ip_network
from pathlib import Path

from platformdirs import user_data_path
from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.base.errors import BrimError


class Config(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="BRIM_", env_ignore_empty=True)

    database_url: str | None = Field(None, repr=False)
    data_dir: Path = Field(default_factory=lambda: user_data_path("brim"))
    osrm_url: str | None = None
    public_url: str | None = None
    tile_url: str = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"
    tile_attribution: str = "© OpenStreetMap contributors"
    rate_limit: str = Field("1000/second", validate_default=False)
    # FORWARDED_ALLOW_IPS is uvicorn's, and was the only way to say this in 1.0.0.
    trusted_proxies: str = Field(default_factory=lambda: os.environ.get("FORWARDED_ALLOW_IPS") or "127.0.0.1,::1")

    @property
    def proxies(self) -> list[str]:
        """The networks whose X-Forwarded-For and X-Forwarded-Proto are believed, or only "*" for all."""
        return self.trusted_proxies.split(",")

    @field_validator("trusted_proxies")
    @classmethod
    def _check_proxies(cls, text: str) -> str:
        named = text.replace(",", " ").split() or [text]
        return "*" if "*" in named else ",".join(str(ip_network(name, strict=False)) for name in named)

    @field_validator("data_dir")
    @classmethod
    def _make_absolute(cls, folder: Path) -> Path:
        return folder.expanduser().resolve()

    @field_validator("rate_limit")
    @classmethod
    def _check_rate(cls, rate: str) -> str:
        from limits import parse  # Slow to load, and only a rate that was given is checked.

        parse(rate)
        return rate


def load_config() -> Config:
    try:
        return Config()
    except ValidationError as error:
        problem = error.errors()[0]
        raise BrimError("bad_variable", name=str(problem["loc"][0]).upper(), problem=problem["msg"]) from None
