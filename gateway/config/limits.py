"""The most that a config may hold. Each is above any real show, and bounds memory and time."""

MOST_FILE_BYTES = 4 * 1024 * 1024
MOST_NESTING = 16
MOST_VALUES = 500_000  # keys count too, and an alias counts as all that it stands for
LONGEST_VALUE = 1000  # characters
MOST_FAULTS = 200

MOST_BOARDS = 256
MOST_STRINGS = 50_000
MOST_SUPPLIES = 4096
MOST_LEDS_ON_A_LANE = 20_000
MOST_BOARD_NAME_BYTES = 32  # of UTF-8, in the board's EEPROM

LAST_UNIVERSE = 32_767
LAST_SACN_UNIVERSE = 63_999
