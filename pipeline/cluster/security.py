"""Dask's TLS settings, with sockets whose failures stay their own.

With recent OpenSSL, a failed write leaves its error in a queue that the whole thread shares, and Python does not clear
it (https://github.com/python/cpython/issues/148594). Healthy connections then seem to fail too, so one dead worker
could cut the scheduler off from the fit.
"""

import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from distributed import Security


def _clearing(method: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any, **options: Any) -> Any:
        try:
            return method(*arguments, **options)
        except OSError as error:
            if not isinstance(error, ssl.SSLWantReadError | ssl.SSLWantWriteError):
                with suppress(ssl.SSLError):  # Python empties the queue as it refuses this
                    ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).set_ciphers("")
            raise

    return call


class _Socket(ssl.SSLSocket):
    send = _clearing(ssl.SSLSocket.send)
    read = _clearing(ssl.SSLSocket.read)
    do_handshake = _clearing(ssl.SSLSocket.do_handshake)


def _with_our_sockets(arguments: dict[str, Any]) -> dict[str, Any]:
    if arguments["ssl_context"] is not None:
        arguments["ssl_context"].sslsocket_class = _Socket
    return arguments


class IsolatedSecurity(Security):
    def get_connection_args(self, role: str) -> dict[str, Any]:
        return _with_our_sockets(super().get_connection_args(role))

    def get_listen_args(self, role: str) -> dict[str, Any]:
        return _with_our_sockets(super().get_listen_args(role))
