"""The manual's rules, one LED and one bit at a time. This shares no code with the gateway."""


def pixel_channels(string):
    """For each console pixel, the (universe, channel from 1) of each of its colours."""
    size = 4 if len(string.order) == 4 and string.white == "channel" else 3
    universe, channel = string.universe, string.channel
    pixels = []
    while len(pixels) * string.group < string.pixels:
        if string.channels_per_universe is None and channel + size - 1 > 512:
            universe, channel = universe + 1, 1
        pixels.append([])
        for _ in range(size):
            if channel > (string.channels_per_universe or 512):
                universe, channel = universe + 1, 1
            pixels[-1].append((universe, channel))
            channel += 1
    return pixels


def console_pixels(string):
    """The console pixel that each LED shows."""
    places = list(range(string.pixels))
    if string.zigzag:
        for start in range(string.zigzag, string.pixels, 2 * string.zigzag):
            places[start : start + string.zigzag] = places[start : start + string.zigzag][::-1]
    if string.reverse:
        places.reverse()
    return [place // string.group for place in places]


def led_bytes(string, levels):
    """What one LED takes, given the console's R, G, B and perhaps W."""
    out = {"W": 0}
    for colour, level, balance in zip("RGBW", levels, string.balance, strict=False):
        out[colour] = round(255 * (level / 255) ** string.gamma * string.brightness * balance)
    if len(string.order) == 4 and string.white == "extract":
        white = min(out["R"], out["G"], out["B"])
        out = {colour: out[colour] - white for colour in "RGB"} | {"W": white}
    return [out[colour] for colour in string.order]


def lanes_of(board, pixels_of_strings):
    """Eight lists of bytes, given each string's console pixels as lists of levels."""
    lanes = [[] for _ in range(8)]
    for string, pixels in zip(board.strings, pixels_of_strings, strict=True):
        lanes[string.lane] += [0] * (string.skip * len(string.order))
        for pixel in console_pixels(string):
            lanes[string.lane] += led_bytes(string, pixels[pixel])
    longest = max(map(len, lanes))
    return [lane + [0] * (longest - len(lane)) for lane in lanes]


def pixels_from(string, universes):
    """The string's console pixels, given the 512 levels of each universe by its number."""
    return [
        [int(universes[universe][channel - 1]) for universe, channel in pixel]
        for pixel in pixel_channels(string)
    ]


def lanes_from(board, universes):
    return lanes_of(board, [pixels_from(string, universes) for string in board.strings])


def bitplanes_of(lanes):
    return [
        sum((lanes[lane][byte] >> bit & 1) << lane for lane in range(8))
        for byte in range(len(lanes[0]))
        for bit in range(7, -1, -1)
    ]


def amps_of(board, lanes, supply):
    """What the board's strings on the supply draw while its lanes show these bytes."""
    milliamps, used = 0.0, [0] * 8
    for string in board.strings:
        leds = string.skip + string.pixels
        start = used[string.lane]
        used[string.lane] += leds * len(string.order)
        if string.supply == supply:
            levels = sum(map(int, lanes[string.lane][start : used[string.lane]]))
            milliamps += leds * string.idle_ma + levels / 255 * string.colour_ma
    return milliamps / 1000
