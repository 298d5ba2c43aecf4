"""Stores the filters and tapers that the engine asks SciPy for. Run it after changing one."""

import json

from monitor.engine.conditioning import designs


def main() -> None:
    designs.KNOWN.clear()  # before the engine is imported, since that already asks for some
    from monitor.base.settings.file import Settings
    from monitor.engine.engine import warm_up

    warm_up(Settings())
    lines = (f"{json.dumps(call)}: {json.dumps(found)}" for call, found in designs.KNOWN.items())
    designs.PATH.write_text("{\n" + ",\n".join(sorted(lines)) + "\n}\n")


if __name__ == "__main__":
    main()
