import select
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest

from tracefit.pipeline.cluster.security import IsolatedSecurity


def test_a_write_to_a_dead_peer_leaves_other_connections_whole():
    security = IsolatedSecurity.temporary()
    serving = security.get_listen_args("scheduler")["ssl_context"]
    calling = security.get_connection_args("client")["ssl_context"]

    def connected():
        accepted = pool.submit(lambda: serving.wrap_socket(server.accept()[0], server_side=True))
        theirs = calling.wrap_socket(socket.create_connection(server.getsockname()))
        return accepted.result(), theirs

    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor(1) as pool:
        (to_dead, dead), (to_living, living) = connected(), connected()
    with to_dead, to_living, living:
        dead.close()
        select.select([to_dead], [], [], 60)
        with pytest.raises(OSError):
            while True:
                to_dead.send(b"x")
        to_living.setblocking(False)
        with pytest.raises(ssl.SSLWantReadError):
            to_living.recv(1)
