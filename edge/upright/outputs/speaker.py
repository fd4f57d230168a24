"""Speaks to the person in the room, on a thread of its own so that no alarm waits for it."""

import io
import logging
import os
import queue
import subprocess
import sys
import threading
import wave
from collections.abc import Iterable

from upright.config import SpeakerSettings

log = logging.getLogger(__name__)

CHECK_EVERY_S = 60.0  # silence is played this often, to find a speaker that has gone
RENDER_TIMEOUT_S = 60.0
PLAY_MARGIN_S = 3.0  # a speaker that takes this much longer than its sound is hung

PhraseKey = tuple[str, str]  # the setting that holds the phrase, and the name that it says


def render(text: str, settings: SpeakerSettings) -> bytes:
    """Return the text as a WAV file's bytes. The service has no folder for temporary files."""
    with os.fdopen(os.memfd_create("speech"), "rb") as file:
        path = f"/dev/fd/{file.fileno()}"
        command = ["espeak-ng", "-v", settings.voice, "-s", "140", "-w", path, "--stdin"]
        if settings.piper_model:
            command = [sys.executable, "-m", "piper", "-m", str(settings.piper_model), "-f", path]
        subprocess.run(
            command,
            input=" ".join(text.split()).encode(),
            capture_output=True,
            check=True,
            timeout=RENDER_TIMEOUT_S,
            pass_fds=[file.fileno()],
        )
        return file.read()


def _silence() -> bytes:
    data = io.BytesIO()
    with wave.open(data, "wb") as sound:
        sound.setparams((1, 2, 22050, 0, "NONE", ""))
        sound.writeframes(bytes(2000))
    return data.getvalue()


class Speaker(threading.Thread):
    """Renders every phrase ahead of time, plays them on request, and checks the device."""

    def __init__(self, settings: SpeakerSettings, names: Iterable[str]) -> None:
        """`names` are those who may be on the way."""
        super().__init__(name="speaker", daemon=True)
        self._settings = settings
        self._texts: dict[PhraseKey, str] = {
            ("ask", ""): settings.ask.replace("{seconds}", str(settings.wait_s)),
            **{(key, ""): getattr(settings, key) for key in ("fine", "called", "answered")},
            **{("coming", name): settings.coming.replace("{name}", name) for name in names},
        }
        self._sounds: dict[PhraseKey, bytes] = {}
        self._waiting: queue.SimpleQueue[PhraseKey | None] = queue.SimpleQueue()
        self.is_ready = False
        self.problem: str | None = None

    def say(self, key: str, name: str) -> None:
        """Queue a phrase. It is dropped while the speaker fails, since it would come too late."""
        if self.is_ready and self._waiting.qsize() < len(self._texts):
            self._waiting.put((key, name) if (key, name) in self._texts else ("answered", ""))

    def close(self) -> None:
        self._waiting.put(None)

    def run(self) -> None:
        sound = _silence()
        while True:
            try:
                for key in self._texts.keys() - self._sounds.keys():
                    self._sounds[key] = render(self._texts[key], self._settings)
                self._play(sound)
                self.is_ready, self.problem = True, None
            except (OSError, EOFError, wave.Error, subprocess.SubprocessError) as error:
                if not self.problem:
                    cause = (getattr(error, "stderr", None) or b"").decode(errors="replace")
                    log.warning("The speaker failed: %s %a", error, cause.strip()[-200:])
                self.is_ready, self.problem = False, "silent"
            try:
                if (wanted := self._waiting.get(timeout=CHECK_EVERY_S)) is None:
                    return
                sound = self._sounds[wanted]
            except queue.Empty:
                sound = _silence()

    def _play(self, sound: bytes) -> None:
        with wave.open(io.BytesIO(sound)) as file:
            length_s = file.getnframes() / file.getframerate()
        subprocess.run(
            ["aplay", "-q", f"--device={self._settings.device}"],
            input=sound,
            capture_output=True,
            check=True,
            timeout=length_s + PLAY_MARGIN_S,
        )
