"""Work that dbt does on every call and that a run never reads. Leaving it out changes no SQL."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any
from unittest.mock import patch


@contextmanager
def without_overhead() -> Iterator[None]:
    """For a call that writes no log and no JSON."""
    with ExitStack() as stack:
        for owner, name, replacement in _replacements():
            stack.enter_context(patch.object(owner, name, replacement, create=True))
        yield


@cache
def _replacements() -> list[tuple[type, str, Any]]:
    from dbt.compilation import Linker
    from dbt.plugins.manager import PluginManager
    from dbt_common.behavior_flags import BehaviorFlagRendered
    from dbt_common.clients.jinja import MacroFuzzEnvironment
    from dbt_common.events.base_types import BaseEvent, DebugLevel
    from dbt_common.events.event_manager import EventManager
    from jinja2 import Undefined

    fire, compile_template = EventManager.fire_event, MacroFuzzEnvironment.compile
    plugin_modules, compiled = cache(PluginManager.get_prefixed_modules), dict[tuple[type, str], Any]()

    def fire_unless_routine(manager: Any, e: Any, level: Any = None, **options: Any) -> None:
        # Firing a warning is what turns it into an error.
        if options.get("force_warn_or_error_handling") or (level or e.level_tag()) in ("warn", "error"):
            fire(manager, e, level, **options)

    def compile_once(environment: Any, source: Any) -> Any:
        if not isinstance(source, str) or environment.undefined is not Undefined:
            return compile_template(environment, source)
        if (key := (type(environment), source)) not in compiled:
            compiled[key] = compile_template(environment, source)
        return compiled[key]

    return [
        (EventManager, "fire_event", fire_unless_routine),
        (DebugLevel, "__init__", lambda event, *_, **__: BaseEvent.__init__(event)),
        (MacroFuzzEnvironment, "compile", compile_once),
        # It lists every importable module.
        (PluginManager, "get_prefixed_modules", staticmethod(plugin_modules)),
        (Linker, "get_graph_summary", lambda linker, manifest: {}),
        # Only to label a notice, it reads the source of every caller, once for each of its flags.
        (BehaviorFlagRendered, "_default_source", staticmethod(lambda: "dbt")),
    ]
