"""Baseline: waits for 59 packets, and writes 30,000 bytes to the port that it is given."""

import os
import socket
import sys

PACKETS = 59
FRAME = bytes(30_000)

if __name__ == "__main__":
    port = os.open(sys.argv[1], os.O_WRONLY | os.O_NOCTTY)
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
    udp.bind(("127.0.0.1", 0))
    print(udp.getsockname()[1], flush=True)
    while True:
        for _ in range(PACKETS):
            udp.recv(1024)
        os.write(port, FRAME)
