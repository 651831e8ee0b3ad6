"""Compose a command's configuration with Hydra, and save what was resolved."""

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import Any

from beatprint.core.errors import UsageError
from beatprint.runtime.config_schema import Schema, choose_from, unknown_key, validate

CONFIG_MODULE = "beatprint.conf"
CONFIG_FILE = "config.yaml"
EXPERIMENT = "experiment"


def compose(root: str, overrides: Sequence[str], schema: type[Schema]) -> Schema:
    """Apply ``key=value`` overrides to ``conf/<root>.yaml``, and check the result against the dataclass `schema`."""
    import hydra
    from hydra.errors import HydraException
    from omegaconf import OmegaConf

    for override in overrides:
        if parse_override(override).is_sweep_override():
            raise UsageError(f"{override} lists several values; add -m to run each, or write a list in [brackets]")
    with hydra_session():
        spelled = spell_for_hydra(root, overrides)
        try:
            composed = hydra.compose(root, spelled)
        except HydraException:
            _check_keys(root, spelled)
            raise
        settings: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
    return validate(settings, schema)


def save_config(config: Any, folder: Path) -> None:
    """Write a run's resolved configuration, a dataclass, into its folder."""
    (folder / CONFIG_FILE).write_text(_as_yaml(config), encoding="utf-8")


def describe_settings(root: str, config: Any) -> str:
    """A resolved configuration as YAML, after a comment for each group that lists its choices."""
    groups = {group: options(group) for group in _groups(root)}
    groups[EXPERIMENT] = options(f"{EXPERIMENT}/{root}")
    comments = [f"# {group}={'|'.join(choices)}" for group, choices in groups.items() if choices]
    return "\n".join([*comments, _as_yaml(config).rstrip()])


def options(group: str) -> list[str]:
    """The choices that a folder under conf/ offers; none if there is no such folder."""
    folder = files(CONFIG_MODULE).joinpath(group)
    names = [entry.name for entry in folder.iterdir()] if folder.is_dir() else []
    return sorted(name.removesuffix(".yaml") for name in names if name.endswith(".yaml"))


@contextmanager
def hydra_session() -> Iterator[None]:
    """Start Hydra on our configuration files, and turn its faults into short usage errors."""
    from hydra import initialize_config_module
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

    try:
        with initialize_config_module(CONFIG_MODULE, version_base="1.3"):
            yield
    except (HydraException, OmegaConfBaseException) as error:
        raise UsageError(f"cannot apply these settings: {str(error).strip().splitlines()[0]}") from None


def spell_for_hydra(root: str, overrides: Sequence[str]) -> list[str]:
    """Return the overrides as Hydra needs them."""
    return [_spell_choice(root, override) for override in overrides]


def parse_override(override: str) -> Any:
    """Hydra's reading of one override."""
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        return OverridesParser.create().parse_override(override)
    except HydraException:
        raise UsageError(f"cannot read {override!r}; write a setting as key=value, and a path after its flag") from None


def _spell_choice(root: str, override: str) -> str:
    """Check the choice of a group's option. An experiment is looked up among those of its own command."""
    parsed = parse_override(override)
    key = parsed.key_or_group
    group = f"{EXPERIMENT}/{root}" if key == EXPERIMENT else key
    choices = options(group) if key == EXPERIMENT or key in _groups(root) else []
    if not choices or parsed.is_delete():
        return override
    word = override.partition("=")[2].strip("'\"")
    if word not in choices and not parsed.is_sweep_override():
        raise UsageError(f"unknown {key} {word!r}; {choose_from(word, choices)}")
    return f"+{group}={override.partition('=')[2]}" if key == EXPERIMENT else override


def _as_yaml(config: Any) -> str:
    import yaml

    return yaml.safe_dump(dataclasses.asdict(config), sort_keys=False, allow_unicode=True)


def _groups(root: str) -> list[str]:
    """The groups in the root file's defaults list."""
    import yaml

    text = files(CONFIG_MODULE).joinpath(f"{root}.yaml").read_text("utf-8")
    defaults = yaml.safe_load(text).get("defaults", [])
    return [key.split()[-1] for entry in defaults if isinstance(entry, dict) for key in entry]


def _check_keys(root: str, overrides: Sequence[str]) -> None:
    """Name a misspelt key; Hydra itself would advise adding it with a plus sign."""
    import hydra
    from omegaconf import OmegaConf

    groups = _groups(root)
    keys = {override: parse_override(override).key_or_group for override in overrides}
    choices = [override for override, key in keys.items() if key in groups or key.startswith(f"{EXPERIMENT}/")]
    settings = OmegaConf.to_container(hydra.compose(root, choices))
    extra = [*groups, *([EXPERIMENT] if options(f"{EXPERIMENT}/{root}") else [])]
    for override, key in keys.items():
        if override in choices or override.startswith("+") or key.startswith(("hydra.", "hydra/")):
            continue
        level: Any = settings
        parts = key.split(".")
        for depth, part in enumerate(parts):
            if not isinstance(level, dict):
                break
            if part not in level:
                known = list(level) if depth else [*level, *extra]
                raise unknown_key(".".join(parts[: depth + 1]), dict.fromkeys(known))
            level = level[part]
