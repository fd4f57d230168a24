"""Settings: one small frozen dataclass per part. `config_file` reads them from TOML."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

CONFIG_VERSION = 1
MAX_NAME_LENGTH = 64


class Between(NamedTuple):
    """The range of a number, ends included."""

    least: float
    most: float


Fraction = Annotated[float, Between(0, 1)]


@dataclass(frozen=True)
class Zone:
    """A polygon in fractions of the picture's width and height, from its top left."""

    kind: Literal["rest", "ignore"]
    points: tuple[tuple[Fraction, Fraction], ...]
    name: str = ""

    def __post_init__(self) -> None:
        if len(set(self.points)) < 3:
            raise ValueError("a zone needs at least three different points")


@dataclass(frozen=True)
class CameraSettings:
    source: str = field(default="", repr=False)  # may hold a password
    name: str = ""
    width: Annotated[int, Between(160, 4096)] = 640
    height: Annotated[int, Between(120, 4096)] = 480
    fps: Annotated[int, Between(5, 120)] = 20
    rotate: Literal[0, 90, 180, 270] = 0
    frozen_s: Annotated[float, Between(0, 3600)] = 10.0
    zones: tuple[Zone, ...] = ()


@dataclass(frozen=True)
class FallSettings:
    method: Literal["forest", "hajari"] = "forest"
    pose: bool = True
    confirm_s: Annotated[float, Between(1, 60)] = 2.0
    found_lying_s: Annotated[float, Between(0, 86400)] = 60.0
    forests: Path | None = None


@dataclass(frozen=True)
class AlarmSettings:
    repeat_s: Annotated[float, Between(1, 86400)] = 60.0
    escalate_s: Annotated[float, Between(1, 86400)] = 300.0


@dataclass(frozen=True)
class MqttSettings:
    broker: str = field(default="", repr=False)  # may hold a password
    username: str = ""
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None


@dataclass(frozen=True)
class HomeAssistantSettings:
    discovery: bool = True
    prefix: str = "homeassistant"

    def __post_init__(self) -> None:
        if not self.prefix or not self.prefix.isprintable() or set(self.prefix) & set("+#"):
            raise ValueError("prefix must be a topic without + or #, such as 'homeassistant'")


@dataclass(frozen=True)
class NotifySettings:
    urls: tuple[str, ...] = field(default=(), repr=False)  # hold tokens
    escalation_urls: tuple[str, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Config:
    """All settings. `Config()` holds the defaults."""

    version: int = CONFIG_VERSION
    room: str = "room"
    state_dir: Path | None = None
    camera: CameraSettings = CameraSettings()
    fall: FallSettings = FallSettings()
    alarm: AlarmSettings = AlarmSettings()
    mqtt: MqttSettings = MqttSettings()
    home_assistant: HomeAssistantSettings = HomeAssistantSettings()
    notify: NotifySettings = NotifySettings()

    def __post_init__(self) -> None:
        if not self.room.strip() or len(self.room) > MAX_NAME_LENGTH:
            raise ValueError(f"room must be a name of 1 to {MAX_NAME_LENGTH} characters")
