"""The scenarios that the API may use. A caller picks one by name, and so cannot make the server read any other path."""

from pathlib import Path

from app.base.config import Config
from app.base.errors import BrimError


def offered_scenarios(config: Config) -> dict[str, Path]:
    return {path.parent.name: path.parent for path in sorted(config.data_dir.glob("scenarios/*/scenario.toml"))}


def find_scenario(config: Config, name: str) -> Path:
    offered = offered_scenarios(config)
    if name not in offered:
        raise BrimError("scenario_not_offered", field="scenario", offered=", ".join(offered) or "none")
    return offered[name]
