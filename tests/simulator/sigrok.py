"""A second opinion on the pins, from sigrok's WS281x decoder.

It judges a bit by its duty cycle, so it suits the FIFO models only: it misreads the stretched
bits of the UART ones, which real chips judge by their high time.
"""

import re
import subprocess
import tempfile

import numpy as np

from tests.support.tools import need

SAMPLE_HZ = 16_000_000
MARGIN_S = 100e-6  # the decoder wants a reset on both sides


def decode_lane(latched, lane):
    """A lane's bytes in the order of the wire, in whole LEDs of three."""
    need("sigrok-cli")
    times_s = latched.edge_times_s(lane) - latched.start_s + MARGIN_S
    changes = np.zeros(round((times_s[-1] + MARGIN_S) * SAMPLE_HZ), np.uint8)
    changes[np.round(times_s * SAMPLE_HZ).astype(int)] = 1
    with tempfile.NamedTemporaryFile() as capture:
        capture.write(np.bitwise_xor.accumulate(changes).tobytes())
        capture.flush()
        command = ["sigrok-cli", "-i", capture.name, "-I"]
        command += [f"binary:numchannels=1:samplerate={SAMPLE_HZ}"]
        command += ["-P", "rgb_led_ws281x:din=0", "-A", "rgb_led_ws281x=rgb"]
        output = subprocess.run(command, check=True, capture_output=True, text=True, timeout=120)
    # It prints #rrggbb, having taken the wire's order for green, red, blue.
    colours = re.findall(r"#(\w\w)(\w\w)(\w\w)", output.stdout)
    return bytes.fromhex("".join(green + red + blue for red, green, blue in colours))
