"""From a name, a file or a mapping, with overrides, to a checked scenario."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from platoon_mpc.errors import InputError
from platoon_mpc.resources import shipped
from platoon_mpc.scenario.problems import BadKeyError, explain, section_of
from platoon_mpc.scenario.scenario import Scenario
from platoon_mpc.scenario.schema import ScenarioKeys
from platoon_mpc.scenario.sumo_keys import FILE_KEYS
from platoon_mpc.scenario.traces import read_trace
from platoon_mpc.scenario.yaml_file import parse_override, read_yaml, with_key

_FILE_KEYS = [("leader", "trace", "file"), *(("plant", "sumo", name) for name in FILE_KEYS)]
#: An override of the first key replaces what the file says under the others.
_ALTERNATIVES = {
    "leader.trace": ("leader.segments", "leader.sinusoid"),
    "leader.segments": ("leader.trace", "leader.sinusoid"),
    "leader.sinusoid": ("leader.segments", "leader.trace"),
    "spacing.gap": ("spacing.distance",),
    "spacing.distance": ("spacing.gap",),
}


def shipped_scenarios() -> dict[str, Path]:
    """The shipped scenarios' files by name."""
    return {path.stem: path for path in sorted(shipped("config").glob("*.yaml"))}


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Iterable[str] | Mapping[str, Any] = (),
) -> Scenario:
    """Load a shipped scenario by name, a YAML file, or a mapping of the same keys.

    `overrides` are `key.path=value` strings, or a mapping from key paths to values.
    Raises `InputError`, which names the file, the key and what would be right.
    """
    notes: list[str] = []
    if isinstance(source, Mapping):
        label, document = "scenario", _tidied(source, Path.cwd())
    else:
        path = _locate(os.fspath(source))
        document, notes = read_yaml(path)
        label, document = str(path), _tidied(document, path.parent)
        document.setdefault("name", path.stem)
    changes = (
        overrides.items() if isinstance(overrides, Mapping) else map(parse_override, overrides)
    )
    for key, value in changes:
        for other in _ALTERNATIVES.get(".".join(key.split(".")[:2]), ()) if value else ():
            document = with_key(document, other, None)
        document = _tidied(with_key(document, key, value), Path.cwd())
        label = label.removesuffix(" with --set") + " with --set"
    try:
        keys = ScenarioKeys.model_validate(document)
        options = keys.leader.trace
        return Scenario(keys, read_trace(Path(options.file), options) if options else None, notes)
    except ValidationError as error:
        raise InputError("\n".join(f"{label}: {line}" for line in explain(error))) from None
    except BadKeyError as error:
        raise InputError(f"{label}: {error}") from None
    except InputError as error:
        raise InputError(f"{label}: leader.trace: {error}") from None


def _locate(name: str) -> Path:
    path, names = Path(name).expanduser(), shipped_scenarios()
    if os.path.isfile(path):
        return path
    if name in names:
        return names[name]
    if os.path.isfile(path / "scenario.yaml"):
        return path / "scenario.yaml"
    close = difflib.get_close_matches(name, names, n=1)
    hint = f"Did you mean {close[0]}? " if close else ""
    raise InputError(
        f"{name}: no such file or shipped scenario. {hint}Shipped: {', '.join(names)}."
    )


def _tidied(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Without empty keys, which stand for their defaults, and with file names made absolute."""
    tidy: dict[str, Any] = _without_empty(document, ScenarioKeys)
    leader = tidy.get("leader")
    if isinstance(leader, dict) and isinstance(leader.get("trace"), str | os.PathLike):
        leader["trace"] = {"file": leader["trace"]}
    for *parents, name in _FILE_KEYS:
        section: Any = tidy
        for parent in parents:
            section = section.get(parent) if isinstance(section, dict) else None
        if isinstance(section, dict) and isinstance(section.get(name), str | os.PathLike):
            section[name] = _absolute(os.fspath(section[name]), folder)
    return tidy


def _absolute(name: str, folder: Path) -> str:
    path = folder / os.path.expanduser(name)
    # A scenario written on Windows separates folders with backslashes.
    return os.path.abspath(path if os.path.exists(path) else folder / name.replace("\\", "/"))


def _without_empty(node: Any, section: Any) -> Any:
    if not isinstance(node, Mapping) or section is None:
        return node
    fields = section.model_fields
    return {
        name: _without_empty(value, section_of(fields[name].annotation))
        if name in fields
        else value
        for name, value in node.items()
        if value is not None or name not in fields
    }
