"""A Modbus TCP server that shares no code with piperig. Each float it sends is a serial number."""

import socket
import socketserver
import struct
import threading
import time


class TcpDevice(socketserver.ThreadingTCPServer):
    """Registers 0 and 1 hold the count of replies so far, and register 10 can be written."""

    daemon_threads = allow_reuse_address = True

    def __init__(self, port=0):
        super().__init__(("127.0.0.1", port), _Connection)
        self.port = self.server_address[1]
        self.sent = []  # the time of each numbered reply
        self.silent = set()  # addresses
        self.output = 0
        self.connections = []
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.shutdown()
        self.server_close()
        for connection in self.connections:
            if connection.fileno() >= 0:
                connection.shutdown(socket.SHUT_RDWR)
        self.connections.clear()

    def answer(self, request):
        function, register, operand = struct.unpack_from(">BHH", request)
        if function in (6, 16):
            self.output = int.from_bytes(request[-2:])
            return request[:5]
        if register == 10:
            return struct.pack(">BBH", function, 2, self.output)
        self.sent.append(time.time())
        return struct.pack(">BBf", function, 2 * operand, len(self.sent))


class _Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        self.server.connections.append(self.connection)
        try:
            while header := self.rfile.read(7):
                transaction, _, length, address = struct.unpack(">HHHB", header)
                request = self.rfile.read(length - 1)
                if address not in self.server.silent:
                    reply = self.server.answer(request)
                    header = struct.pack(">HHHB", transaction, 0, len(reply) + 1, address)
                    self.wfile.write(header + reply)
        except ConnectionError:
            return  # the logger was killed


def bus(name, device, timeout="5 s"):
    return f'[buses.{name}]\nport = "tcp://127.0.0.1:{device.port}"\ntimeout = "{timeout}"\n'


def counter(name, bus, rate="50 Hz", address=1):
    """An instrument and its channel, which reads the serial number in kPa."""
    return f"""
[instruments.{name}]
driver = "modbus"
bus = "{bus}"
address = {address}
rate = "{rate}"
outputs.dp = {{ register = 0, function = 3, type = "float32", order = "ABCD", unit = "kPa" }}

[channels.{name}]
source = "{name}.dp"
"""
