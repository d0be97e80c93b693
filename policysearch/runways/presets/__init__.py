"""Built-in scenarios. Each is a commented scenario file in this folder."""

from pathlib import Path

_NAMES = [
    "paper",
    "icao",
    "recat-eu",
    "faa",
    "faa-mixed",
    "hub",
    "single",
    "close-pair",
    "mixed-mode",
]
PRESETS = {name: Path(__file__).with_name(f"{name}.toml") for name in _NAMES}
