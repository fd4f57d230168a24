"""The ways in which Upright can be blind or forgetful, and what to do about each."""

from upright.events import Finding

REMEDIES = {
    "disconnected": "The camera cannot be read. Check its cable, power and address.",
    "stalled": "The camera sends no pictures. Check its cable, power and network.",
    "frozen": "The camera repeats one picture. Switch it off and on.",
    "dark": "The picture is too dark. Add a night light, or use an infrared camera.",
    "covered": "The picture shows nothing. Uncover the camera and aim it at the room.",
    "slow": "Too few pictures are judged to see a fall. Lower the resolution, or free the board.",
    "detector": "The fall detector failed and was restarted. The log has the cause.",
    "unwritable": "Alarms are sent but not stored. Free disk space, or check the SD card.",
    "corrupt": "The journal was damaged and has been set aside. Check the SD card and the power.",
    "undelivered": "A notification service cannot be reached. Check its URL and the network.",
}


def fault(problem: str, t: float) -> Finding:
    return Finding("fault", t, details={"problem": problem, "message": REMEDIES[problem]})
