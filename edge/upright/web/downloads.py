"""Makes the browser save the current response as a file."""

from bottle import response


def send_as_download(name: str) -> None:
    """Make the browser download the response as a file of this name."""
    response.set_header("Content-Disposition", f'attachment; filename="{name}"')


def csv_download(name: str, text: str) -> bytes:
    """Return CSV text as the body of a download, with the byte-order mark that Excel needs."""
    send_as_download(name)
    response.content_type = "text/csv; charset=utf-8"
    return text.encode("utf-8-sig", "backslashreplace")
