"""A config with every file that it names, in a folder that works on any host."""

import logging
from pathlib import Path
from typing import TypeVar

from dmw.config import recordings, usercode
from dmw.config.base import Section
from dmw.config.load import dump_config
from dmw.config.policy import user_files
from dmw.config.schema import Config
from dmw.errors import InputError

_Section = TypeVar("_Section", bound=Section)
_log = logging.getLogger(__name__)


def write_handover(config: Config, folder: Path) -> None:
    """Its config.yaml names the files relative to itself. Recordings are links, to save a copy."""
    code, names = {}, dict[Path, str]()
    for key, path in user_files(config.policy.model_dump()).items():
        loaded = usercode.load(path)
        (folder / key).mkdir()
        code[key] = str(loaded.bundle.write(folder / key, Path(path).name).relative_to(folder))
        for file in loaded.elsewhere:
            _log.warning("%s is not handed over, so every host needs it at that path", file)

    def link(path: Path) -> str:
        if not path.is_file():
            raise InputError(f"{path}: no such file on this host, which hands it to the others")
        if path not in names:  # a folder for each, because two may have one name
            names[path] = f"recording-{len(names)}/{path.name}"
            (folder / names[path]).parent.mkdir()
            (folder / names[path]).symlink_to(path)
        return names[path]

    def moved(section: _Section) -> _Section:
        given = getattr(section, "file", None) or []
        files = [link(path) for name in given for path in recordings.expand(name)]
        return section.model_copy(update={"file": files}) if files else section

    changes = {
        "policy": config.policy.model_copy(update=code),
        "channel": moved(config.channel),
        "traffic": moved(config.traffic),
        "flows": config.flows and [moved(flow) for flow in config.flows],
    }
    (folder / "config.yaml").write_text(dump_config(config.model_copy(update=changes)), "utf-8")
