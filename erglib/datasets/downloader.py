"""Download a file with pooch, which does the transfer, the retries and the atomic move.

pooch retries every failure alike and ignores Retry-After, so it would spend 10 s or more on each
file when offline or after a 404. The downloader here classifies each failure for it.
"""

import re
import ssl
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pooch
import requests
from tqdm.utils import CallbackIOWrapper
from urllib3 import Retry
from urllib3.exceptions import ConnectTimeoutError, InvalidHeader, NewConnectionError

from erglib.core.progress import create_progress_bar
from erglib.exceptions import DataUnavailable, OfflineError

CONNECT_TIMEOUT = 4  # all times are in seconds
READ_TIMEOUT = 20
MAX_RETRY_AFTER = 120
MAX_ATTEMPTS = 5
MAX_OFFLINE_ATTEMPTS = 2
CHUNK_BYTES = 65_536
RETRYABLE_STATUSES = {408, 429, 500, 502, 503, 504}
TLS_DISCONNECT_ERRORS = ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError


@dataclass(frozen=True)
class _Failure:
    reason: str
    is_retryable: bool = True
    has_connected: bool = True
    retry_after: float = 0


class _AbortError(Exception):
    """Ends pooch's retry loop, which would catch DataUnavailable as a ValueError."""

    def __init__(self, error: DataUnavailable) -> None:
        self.error = error


def download_file(url: str, target: Path, is_intact: Callable[[Path], bool]) -> None:
    """Download `url` to `target`, which is created only if the file passes `is_intact`.

    Raise DataUnavailable, with the reason as its message, if the download fails.
    """
    fetcher = pooch.create(
        target.parent,
        base_url="",
        registry={target.name: None},  # `is_intact` replaces pooch's hash check
        urls={target.name: url},
        retry_if_failed=MAX_ATTEMPTS - 1,
    )
    # pooch logs each download with its local path, and each retry without its reason.
    logger = pooch.get_logger()
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        fetcher.fetch(target.name, downloader=_Downloader(target.name, is_intact))
    except _AbortError as abort:
        raise abort.error from abort.__cause__
    finally:
        logger.disabled = was_disabled


@dataclass
class _Downloader:
    """A pooch downloader for one file. It raises ValueError to retry and _AbortError to stop."""

    name: str
    is_intact: Callable[[Path], bool]
    attempt_count: int = 0
    has_connected: bool = False
    response: requests.Response | None = None

    def __call__(self, url: str, output_file: str, fetcher: pooch.Pooch) -> None:
        self.attempt_count += 1
        self.response = None
        outer_error = sys.exception()
        try:
            self._write_response(url, Path(output_file))
        except requests.RequestException as error:
            raise self._handle_failure(
                _classify_error(error, self.response, outer_error)
            ) from error
        except OSError as error:
            if self.response is not None or error.errno:  # a disk error
                raise
            reason = f"{error} (see REQUESTS_CA_BUNDLE and CURL_CA_BUNDLE)"
            raise _AbortError(DataUnavailable(reason)) from error
        if not self.is_intact(Path(output_file)):
            raise self._handle_failure(
                _Failure("the download was truncated or altered (wrong checksum)")
            )

    def _write_response(self, url: str, path: Path) -> None:
        def record_response(response: requests.Response, **_: object) -> None:
            self.response = response
            size = response.headers.get("Content-Length", "")
            bar.total = int(size) if size.isdigit() else None

        download = pooch.HTTPDownloader(
            chunk_size=CHUNK_BYTES,
            timeout=(CONNECT_TIMEOUT, READ_TIMEOUT),
            hooks={"response": record_response},
        )
        path.unlink()  # pooch's temporary file has mode 0600, and a new one follows the umask
        with path.open("wb") as file, create_progress_bar(self.name, None, "B") as bar:
            download(url, CallbackIOWrapper(bar.update, file, "write"), None)

    def _handle_failure(self, failure: _Failure) -> Exception:
        """Return the exception that makes pooch retry or stop, after any Retry-After delay."""
        self.has_connected |= failure.has_connected
        if not failure.is_retryable:
            return _AbortError(DataUnavailable(failure.reason))
        if not self.has_connected and self.attempt_count == MAX_OFFLINE_ATTEMPTS:
            return _AbortError(OfflineError(failure.reason))
        if self.attempt_count == MAX_ATTEMPTS:
            reason = f"{failure.reason}, on the last of {MAX_ATTEMPTS} attempts"
            return _AbortError(DataUnavailable(reason))
        delay = f" in {failure.retry_after:.0f} s" if failure.retry_after else ""
        print(f"{self.name}: {failure.reason}. Retrying{delay}.", file=sys.stderr)
        if failure.retry_after:
            time.sleep(failure.retry_after)
        return ValueError(failure.reason)


def _classify_error(
    error: requests.RequestException,
    response: requests.Response | None,
    outer_error: BaseException | None,
) -> _Failure:
    """Classify `error` by its exception chain, up to `outer_error`, which is the caller's."""
    if isinstance(error, requests.HTTPError) and response is not None:
        return _classify_status("server", response.status_code, _parse_retry_after(response))
    chain: list[BaseException] = [error]
    while (inner := chain[-1].__cause__ or chain[-1].__context__) not in (None, outer_error):
        chain.append(inner)
    cause = chain[-1]
    if any(isinstance(link, NewConnectionError | ConnectTimeoutError) for link in chain):
        return _Failure("the server could not be reached", has_connected=False)
    if match := re.match(r"Tunnel connection failed: (\d+)", str(cause)):
        return _classify_status("proxy", int(match[1]))
    is_handshake_error = isinstance(cause, ssl.SSLError) and response is None
    if is_handshake_error and not isinstance(cause, TLS_DISCONNECT_ERRORS):
        return _Failure(f"the TLS handshake failed: {cause}", is_retryable=False)
    return _Failure(f"the download was interrupted ({str(cause) or type(cause).__name__})")


def _classify_status(responder: str, status: int, retry_after: float = 0) -> _Failure:
    if status == 407:
        reason = "the proxy requires a user name and password (407), which belong in HTTPS_PROXY"
        return _Failure(reason, is_retryable=False)
    reason = f"the {responder} answered {status}"
    if status not in RETRYABLE_STATUSES:
        return _Failure(reason, is_retryable=False)
    if retry_after > MAX_RETRY_AFTER:
        return _Failure(f"{reason} with a Retry-After of {retry_after:,.0f} s", is_retryable=False)
    return _Failure(reason, retry_after=retry_after)


def _parse_retry_after(response: requests.Response) -> float:
    """Return the Retry-After header in seconds, or 0 if it is missing or invalid."""
    try:
        return Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except InvalidHeader:
        return 0
